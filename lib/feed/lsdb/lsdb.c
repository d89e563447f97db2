#include "feed/lsdb/lsdb.h"

#include "base/digest.h"

/* The origin, the longest NLRI that is decoded, and the peer. */
#define KEY_SIZE_MAX (1 + 4096 + sizeof(struct ip_address))

struct entry {
	struct map_node node;
	uint64_t version; /* or the digest of what was put */
	uint64_t pdu_serial;
	int64_t deadline_ms;
	uint32_t preference;
	bool flooded;
	bool stale;
	bool purged;
	/*
	 * A router that restarts after a purge counts from 1 again. Its instance is older than the
	 * purge, so it waits, in `advert`, until the purge is forgotten.
	 */
	bool waiting;
	uint64_t waiting_version;
	int64_t waiting_deadline_ms;
	struct advert advert;
	uint8_t key[];
};

struct flat_key {
	size_t size;
	uint8_t bytes[KEY_SIZE_MAX];
};

static void flatten(const struct lsdb_key *key, struct flat_key *flat)
{
	size_t room = sizeof(flat->bytes) - 1 - sizeof(key->peer);
	size_t size = key->size < room ? key->size : room;

	flat->bytes[0] = key->origin;
	memcpy(flat->bytes + 1, key->bytes, size);
	memcpy(flat->bytes + 1 + size, &key->peer, sizeof(key->peer));
	flat->size = 1 + size + sizeof(key->peer);
}

/* The part of the key that all peers share. */
static size_t route_size(const struct entry *entry)
{
	return entry->node.key_size - sizeof(struct ip_address);
}

static bool is_from(const struct entry *entry, const struct ip_address *peer)
{
	return entry->key[0] >= LSDB_BGP_LS &&
	       memcmp(entry->key + route_size(entry), peer, sizeof(*peer)) == 0;
}

static struct entry *find(const struct lsdb *lsdb, const struct lsdb_key *key)
{
	struct flat_key flat;

	flatten(key, &flat);
	return MAP_ENTRY(map_find(&lsdb->entries, flat.bytes, flat.size), struct entry, node);
}

static struct entry *create(struct lsdb *lsdb, const struct lsdb_key *key)
{
	struct flat_key flat;

	flatten(key, &flat);

	struct entry *entry = memory_get(1, sizeof(*entry) + flat.size);

	if (entry == NULL)
		return NULL;
	memcpy(entry->key, flat.bytes, flat.size);
	map_node_init(&entry->node, entry->key, flat.size);
	map_insert(&lsdb->entries, &entry->node);
	return entry;
}

static void discard(struct lsdb *lsdb, struct entry *entry)
{
	lsdb->changes += !entry->purged;
	map_remove(&lsdb->entries, &entry->node);
	advert_clear(&entry->advert);
	free(entry);
}

static void set_deadline(struct lsdb *lsdb, struct entry *entry, int64_t deadline_ms)
{
	entry->deadline_ms = deadline_ms;
	if (deadline_ms < lsdb->next_deadline_ms)
		lsdb->next_deadline_ms = deadline_ms;
}

static void take_advert(const struct lsdb *lsdb, struct entry *entry, struct advert *advert)
{
	advert_clear(&entry->advert);
	entry->advert = *advert;
	entry->pdu_serial = lsdb->pdu_serial;
	*advert = (struct advert){0};
}

static void purge(struct lsdb *lsdb, struct entry *entry, int64_t now_ms)
{
	lsdb->changes += !entry->purged;
	advert_clear(&entry->advert);
	entry->purged = true;
	entry->waiting = false;
	set_deadline(lsdb, entry, now_ms + LSDB_PURGE_MEMORY_MS);
}

void lsdb_free(struct lsdb *lsdb)
{
	MAP_FOREACH (node, &lsdb->entries) {
		struct entry *entry = MAP_ENTRY(node, struct entry, node);

		advert_clear(&entry->advert);
		free(entry);
	}
	map_free(&lsdb->entries);
}

static void flood_entry(struct lsdb *lsdb, struct entry *entry, uint64_t version, int64_t now_ms,
			int64_t lifetime_ms, struct advert *advert)
{
	int64_t deadline_ms = lifetime_ms == LSDB_NEVER ? LSDB_NEVER : now_ms + lifetime_ms;
	bool is_new = !entry->flooded || version > entry->version;

	entry->flooded = true;
	if (lifetime_ms == 0) {
		if (is_new || version == entry->version) {
			entry->version = version;
			purge(lsdb, entry, now_ms);
		} else if (entry->waiting && version >= entry->waiting_version) {
			entry->waiting = false;
		}
	} else if (is_new || (version == entry->version && entry->purged)) {
		take_advert(lsdb, entry, advert);
		entry->version = version;
		entry->purged = entry->waiting = false;
		set_deadline(lsdb, entry, deadline_ms);
		lsdb->changes++;
	} else if (version == entry->version) {
		if (deadline_ms > entry->deadline_ms)
			entry->deadline_ms = deadline_ms;
	} else if (entry->purged && (!entry->waiting || version > entry->waiting_version)) {
		take_advert(lsdb, entry, advert);
		entry->waiting = true;
		entry->waiting_version = version;
		entry->waiting_deadline_ms = deadline_ms;
	}
}

void lsdb_flood(struct lsdb *lsdb, const struct lsdb_key *key, uint64_t version, int64_t now_ms,
		int64_t lifetime_ms, struct advert *advert)
{
	struct entry *entry = find(lsdb, key);

	lsdb->taken++;
	if (entry == NULL)
		entry = create(lsdb, key);
	if (entry != NULL)
		flood_entry(lsdb, entry, version, now_ms, lifetime_ms, advert);
	advert_clear(advert);
}

void lsdb_put(struct lsdb *lsdb, const struct lsdb_key *key, uint32_t preference, uint64_t digest,
	      int64_t deadline_ms, struct advert *advert)
{
	struct entry *entry = find(lsdb, key);

	lsdb->taken += key->origin != LSDB_HELLO;
	lsdb->changes += entry == NULL || entry->version != digest || entry->stale;
	if (entry == NULL)
		entry = create(lsdb, key);
	if (entry == NULL) {
		advert_clear(advert);
		return;
	}
	take_advert(lsdb, entry, advert);
	entry->version = digest;
	entry->preference = preference;
	entry->stale = false;
	set_deadline(lsdb, entry, deadline_ms);
}

void lsdb_withdraw(struct lsdb *lsdb, const struct lsdb_key *key)
{
	struct entry *entry = find(lsdb, key);

	if (entry != NULL)
		discard(lsdb, entry);
}

bool lsdb_keep(struct lsdb *lsdb, const struct lsdb_key *key)
{
	struct entry *entry = find(lsdb, key);

	if (entry == NULL)
		return false;
	lsdb->changes += entry->stale;
	entry->stale = false;
	entry->deadline_ms = LSDB_NEVER;
	return true;
}

void lsdb_mark_stale(struct lsdb *lsdb, const struct ip_address *peer, int64_t deadline_ms)
{
	MAP_FOREACH (node, &lsdb->entries) {
		struct entry *entry = MAP_ENTRY(node, struct entry, node);

		/* A second flap does not prolong the first. */
		if (is_from(entry, peer) && !entry->stale) {
			entry->stale = true;
			set_deadline(lsdb, entry, deadline_ms);
			lsdb->changes++;
		}
	}
}

/* Entries cannot leave the map while it is being walked. */
struct doomed {
	VECTOR(struct entry *) entries;
};

static void discard_all(struct lsdb *lsdb, struct doomed *doomed)
{
	VECTOR_FOREACH (entry, doomed->entries)
		discard(lsdb, *entry);
	free(doomed->entries.items);
}

void lsdb_sweep_stale(struct lsdb *lsdb, const struct ip_address *peer, enum lsdb_origin origin)
{
	struct doomed doomed = {0};

	MAP_FOREACH (node, &lsdb->entries) {
		struct entry *entry = MAP_ENTRY(node, struct entry, node);

		if (entry->stale && entry->key[0] == origin && is_from(entry, peer))
			VECTOR_PUSH(doomed.entries, entry);
	}
	discard_all(lsdb, &doomed);
}

/* Take the entry past its deadline. False if that is the end of it. */
static bool outlives_deadline(struct lsdb *lsdb, struct entry *entry)
{
	if (entry->waiting) {
		entry->purged = entry->waiting = false;
		entry->version = entry->waiting_version;
		entry->deadline_ms = entry->waiting_deadline_ms;
		lsdb->changes++;
		return true;
	}
	if (entry->purged)
		return false;
	lsdb->expired += !entry->advert.is_hello;
	if (entry->flooded)
		purge(lsdb, entry, entry->deadline_ms);
	return entry->flooded;
}

void lsdb_age(struct lsdb *lsdb, int64_t now_ms)
{
	struct doomed doomed = {0};
	int64_t next_ms = LSDB_NEVER;

	if (now_ms < lsdb->next_deadline_ms)
		return;
	MAP_FOREACH (node, &lsdb->entries) {
		struct entry *entry = MAP_ENTRY(node, struct entry, node);
		bool alive = true;

		while (alive && entry->deadline_ms <= now_ms)
			alive = outlives_deadline(lsdb, entry);
		if (!alive)
			VECTOR_PUSH(doomed.entries, entry);
		else if (entry->deadline_ms < next_ms)
			next_ms = entry->deadline_ms;
	}
	discard_all(lsdb, &doomed);
	lsdb->next_deadline_ms = next_ms;
}

static uint64_t digest_key(const struct entry *entry)
{
	return digest_bytes(0, entry->key, entry->node.key_size);
}

void lsdb_list_overheard(const struct lsdb *lsdb, struct lsdb_numbers *keys,
			 struct lsdb_numbers *serials)
{
	MAP_FOREACH (node, &lsdb->entries) {
		const struct entry *entry = MAP_ENTRY(node, struct entry, node);

		if (entry->key[0] >= LSDB_BGP_LS || entry->purged)
			continue;
		VECTOR_PUSH(keys->all, digest_key(entry));
		VECTOR_PUSH(serials->all, entry->pdu_serial);
	}
}

void lsdb_inherit(struct lsdb *lsdb, struct lsdb *earlier,
		  bool (*is_wanted)(const void *context, uint64_t key), const void *context,
		  int64_t deadline_ms)
{
	VECTOR(struct entry *) moving = {0};

	MAP_FOREACH (node, &earlier->entries) {
		struct entry *entry = MAP_ENTRY(node, struct entry, node);

		if (!entry->purged && is_wanted(context, digest_key(entry)) &&
		    map_find(&lsdb->entries, entry->key, node->key_size) == NULL)
			VECTOR_PUSH(moving, entry);
	}
	VECTOR_FOREACH (item, moving) {
		struct entry *entry = *item;

		map_remove(&earlier->entries, &entry->node);
		map_insert(&lsdb->entries, &entry->node);
		entry->flooded = false;
		set_deadline(lsdb, entry,
			     entry->deadline_ms < deadline_ms ? entry->deadline_ms : deadline_ms);
		lsdb->changes++;
	}
	free(moving.items);
}

bool lsdb_holds_only_purges(const struct lsdb *lsdb)
{
	MAP_FOREACH (node, &lsdb->entries)
		if (!MAP_ENTRY(node, struct entry, node)->purged)
			return false;
	return lsdb->entries.count > 0;
}

static int compare_routes(const struct entry *a, const struct entry *b)
{
	size_t a_size = route_size(a);
	size_t b_size = route_size(b);
	int order = memcmp(a->key, b->key, a_size < b_size ? a_size : b_size);

	return order != 0 ? order : COMPARE(a_size, b_size);
}

/* By route, and the best peer first. */
static int compare_entries(const void *left, const void *right)
{
	const struct entry *a = *(const struct entry *const *)left;
	const struct entry *b = *(const struct entry *const *)right;
	int order = compare_routes(a, b);

	if (order == 0)
		order = COMPARE(a->stale, b->stale);
	if (order == 0)
		order = COMPARE(b->preference, a->preference);
	return order != 0 ? order : memcmp(a->key, b->key, a->node.key_size);
}

static bool is_policy(const struct entry *entry)
{
	return entry->key[0] == LSDB_SR_POLICY_IPV4 || entry->key[0] == LSDB_SR_POLICY_IPV6;
}

static struct lsdb_snapshot take_snapshot(const struct lsdb *lsdb, bool of_policies)
{
	struct lsdb_snapshot snapshot = {0};
	VECTOR(const struct entry *) sorted = {0};

	MAP_FOREACH (node, &lsdb->entries) {
		const struct entry *entry = MAP_ENTRY(node, struct entry, node);

		if (!entry->purged && is_policy(entry) == of_policies)
			VECTOR_PUSH(sorted, entry);
	}
	VECTOR_SORT(sorted, compare_entries);
	for (size_t i = 0; i < sorted.count; i++)
		if (i == 0 || compare_routes(sorted.items[i - 1], sorted.items[i]) != 0)
			VECTOR_PUSH(snapshot.adverts, &sorted.items[i]->advert);
	free(sorted.items);
	return snapshot;
}

struct lsdb_snapshot lsdb_snapshot(const struct lsdb *lsdb)
{
	return take_snapshot(lsdb, false);
}

struct lsdb_snapshot lsdb_snapshot_policies(const struct lsdb *lsdb)
{
	return take_snapshot(lsdb, true);
}

uint64_t lsdb_policies_digest(const struct lsdb *lsdb)
{
	uint64_t digest = 0;

	MAP_FOREACH (node, &lsdb->entries) {
		const struct entry *entry = MAP_ENTRY(node, struct entry, node);

		if (is_policy(entry))
			digest += digest_word(
				digest_bytes(entry->version, entry->key, node->key_size),
				(uint64_t)entry->preference << 1 | entry->stale);
	}
	return digest;
}
