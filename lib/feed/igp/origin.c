#include "feed/igp/origin.h"

#include <string.h>
#include <sys/param.h>

#include "feed/common/memory.h"

/* A start brings a few changes in a row. The hold-down doubles only after this many. */
#define QUICK_CHANGES 4

/* A restart explains one foreign instance, and a partition that heals a second. */
#define RECLAIMS_OF_A_DUPLICATE 4
#define RECLAIM_MEMORY_MS 60000

struct origin {
	struct map_node node;
	struct flood_key key;
	struct flood_store *store;
	unsigned int group;
	struct buffer body;

	bool wanted;	  /* if not, it stays only to remember its hold-down */
	bool declared;	  /* since the last origin_commit() */
	bool pending;	  /* the network does not have the present state yet */
	unsigned int run; /* changes that have followed each other closely */
	int64_t hold_ms;
	int64_t held_until_ms;
	unsigned int reclaims;
	int64_t reclaimed_ms;
	struct timer timer;
};

static struct origin *find(const struct flood_store *store, const struct flood_key *key)
{
	return MAP_ENTRY(map_find(&store->origins, key, sizeof(*key)), struct origin, node);
}

static void release(struct origin *origin)
{
	timer_stop(&origin->timer);
	buffer_free(&origin->body);
	free(origin);
}

static void mark_pending(struct origin *origin)
{
	struct timers *timers = origin->store->timers;

	origin->pending = true;
	timer_start(timers, &origin->timer, MAX(origin->held_until_ms - timers->now_ms, 0));
}

/* A change that comes soon after the last hold-down continues a run. A calm ends the run. */
static void start_hold_down(struct origin *origin)
{
	const struct flood_rules *rules = origin->store->rules;
	int64_t now_ms = origin->store->timers->now_ms;

	origin->run = now_ms < origin->held_until_ms + origin->hold_ms ? origin->run + 1 : 1;
	origin->hold_ms = origin->run <= QUICK_CHANGES
				  ? rules->hold_min_ms
				  : MIN(2 * origin->hold_ms, rules->hold_max_ms);
	origin->held_until_ms = now_ms + origin->hold_ms;
	origin->pending = false;
}

static void originate(struct origin *origin, uint32_t sequence)
{
	struct flood_store *store = origin->store;
	struct flood_header header = {origin->key, sequence, 0, store->rules->lifetime_ms};
	struct flood_entry *entry = NULL;
	struct buffer pdu = {0};

	store->rules->seal(store, &header, (const uint8_t *)origin->body.data, origin->body.size,
			   &pdu);
	if (pdu.failed || origin->body.failed)
		memory_note_failure();
	else
		entry = flood_install(store, &header, (const uint8_t *)pdu.data, pdu.size);
	buffer_free(&pdu);
	if (entry != NULL) {
		entry->originated = true;
		store->rules->flood(entry);
	}
	start_hold_down(origin);
	timer_start(store->timers, &origin->timer,
		    timers_jitter(store->timers, store->rules->refresh_ms));
}

/*
 * No instance can supersede the last sequence number, so the whole network must forget that one
 * first (RFC 2328 section 12.1.6, ISO 10589 section 7.3.16.1).
 */
static void wait_for_wrap(struct origin *origin, struct flood_entry *entry)
{
	struct flood_store *store = origin->store;

	if (!entry->purged)
		flood_purge(entry);
	origin->held_until_ms = store->timers->now_ms + store->rules->wrap_wait_ms;
	mark_pending(origin);
}

static void on_timer(struct timer *timer)
{
	struct origin *origin = CONTAINER_OF(timer, struct origin, timer);
	struct flood_store *store = origin->store;
	struct flood_entry *entry = flood_find(store, &origin->key);

	if (origin->wanted && entry != NULL && entry->sequence == UINT32_MAX) {
		wait_for_wrap(origin, entry);
	} else if (origin->wanted) {
		originate(origin, entry != NULL ? entry->sequence + 1 : 1);
	} else if (entry != NULL && !entry->purged) {
		flood_purge(entry);
		start_hold_down(origin);
		timer_start(store->timers, timer, 2 * origin->hold_ms);
	} else {
		map_remove(&store->origins, &origin->node);
		release(origin);
	}
}

static struct origin *find_or_add(struct flood_store *store, const struct flood_key *key)
{
	struct origin *origin = find(store, key);

	if (origin != NULL || (origin = memory_get(1, sizeof(*origin))) == NULL)
		return origin;
	*origin = (struct origin){.key = *key, .store = store, .timer.expired = on_timer};
	map_node_init(&origin->node, &origin->key, sizeof(origin->key));
	map_insert(&store->origins, &origin->node);
	return origin;
}

void origin_want(struct flood_store *store, unsigned int group, const struct flood_key *key,
		 const void *body, size_t size)
{
	struct origin *origin = find_or_add(store, key);

	if (origin == NULL)
		return;
	origin->group = group;
	origin->declared = true;
	if (origin->wanted && origin->body.size == size &&
	    (size == 0 || memcmp(origin->body.data, body, size) == 0))
		return;
	origin->wanted = true;
	buffer_free(&origin->body);
	if (size > 0)
		buffer_append(&origin->body, body, size);
	mark_pending(origin);
}

void origin_commit(struct flood_store *store, unsigned int group)
{
	MAP_FOREACH (node, &store->origins) {
		struct origin *origin = MAP_ENTRY(node, struct origin, node);

		if (origin->group != group)
			continue;
		if (origin->wanted && !origin->declared) {
			origin->wanted = false;
			mark_pending(origin);
		}
		origin->declared = false;
	}
}

bool origin_is_declared(const struct flood_store *store, const struct flood_key *key)
{
	const struct origin *origin = find(store, key);

	return origin != NULL && origin->declared;
}

void origin_hold(const struct flood_entry *entry)
{
	const struct flood_store *store = entry->store;
	struct origin *origin = find(store, &entry->key);

	if (origin == NULL)
		return;
	origin->held_until_ms =
		MAX(origin->held_until_ms, store->timers->now_ms + store->rules->hold_min_ms);
	if (origin->pending)
		mark_pending(origin);
}

void origin_refresh_all(struct flood_store *store)
{
	MAP_FOREACH (node, &store->origins)
		mark_pending(MAP_ENTRY(node, struct origin, node));
}

bool origin_reclaim(struct flood_entry *entry)
{
	struct origin *origin = find_or_add(entry->store, &entry->key);
	int64_t now_ms = entry->store->timers->now_ms;

	if (origin == NULL)
		return false;
	if (now_ms > origin->reclaimed_ms + RECLAIM_MEMORY_MS)
		origin->reclaims = 0;
	origin->reclaimed_ms = now_ms;

	bool is_duplicate = ++origin->reclaims >= RECLAIMS_OF_A_DUPLICATE;

	/* Neither router can win, so the two must at least not flood the network. */
	if (is_duplicate && !origin->pending)
		origin->held_until_ms = now_ms + entry->store->rules->hold_max_ms;
	mark_pending(origin);
	return is_duplicate;
}

bool origin_is_pending(const struct flood_store *store)
{
	MAP_FOREACH (node, &store->origins)
		if (MAP_ENTRY(node, struct origin, node)->pending)
			return true;
	return false;
}

void origin_purge_all(struct flood_store *store)
{
	MAP_FOREACH (node, &store->origins) {
		struct flood_entry *entry =
			flood_find(store, &MAP_ENTRY(node, struct origin, node)->key);

		if (entry != NULL && !entry->purged)
			flood_purge(entry);
	}
	origin_forget_all(store);
}

void origin_forget_all(struct flood_store *store)
{
	MAP_FOREACH (node, &store->origins)
		release(MAP_ENTRY(node, struct origin, node));
	map_free(&store->origins);
	store->origins = (struct map){0};
}
