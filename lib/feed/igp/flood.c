#include "feed/igp/flood.h"

#include <string.h>
#include <sys/param.h>

#include "feed/common/memory.h"
#include "feed/igp/origin.h"
#include "feed/igp/queue.h"

/* How often to ask again whether a purge may be forgotten. */
#define FORGET_RETRY_MS 1000

static int compare_entries(const struct flood_entry *a, const struct flood_entry *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}

RB_GENERATE_INTERNAL(flood_tree, flood_entry, node, compare_entries, __attribute__((unused)) static)

struct flood_entry *flood_seek(const struct flood_store *store, const struct flood_key *key)
{
	struct flood_tree tree = store->entries;
	struct flood_entry wanted;

	wanted.key = *key;
	return RB_NFIND(flood_tree, &tree, &wanted);
}

struct flood_entry *flood_find(const struct flood_store *store, const struct flood_key *key)
{
	struct flood_entry *entry = flood_seek(store, key);

	return entry != NULL && memcmp(&entry->key, key, sizeof(*key)) == 0 ? entry : NULL;
}

struct flood_entry *flood_next(struct flood_entry *entry)
{
	return RB_NEXT(flood_tree, NULL, entry);
}

int64_t flood_lifetime_ms(const struct flood_entry *entry)
{
	/* An entry whose timer is about to expire is not a purge yet. */
	return entry->purged ? 0 : MAX(entry->expires_ms - entry->store->timers->now_ms, 1);
}

static void forget(struct flood_entry *entry)
{
	queue_remove_everywhere(entry);
	timer_stop(&entry->timer);
	RB_REMOVE(flood_tree, &entry->store->entries, entry);
	entry->store->count--;
	entry->store->bytes -= entry->size;
	free(entry->bytes);
	free(entry);
}

static void on_timer(struct timer *timer)
{
	struct flood_entry *entry = CONTAINER_OF(timer, struct flood_entry, timer);
	struct flood_store *store = entry->store;

	if (!entry->purged)
		flood_purge(entry);
	else if (entry->queued.first != NULL ||
		 (store->rules->keeps_purges != NULL && store->rules->keeps_purges(store)))
		timer_start(store->timers, timer, FORGET_RETRY_MS);
	else
		forget(entry);
}

static struct flood_entry *find_or_add(struct flood_store *store, const struct flood_key *key)
{
	struct flood_entry *entry = flood_find(store, key);

	if (entry != NULL || (entry = memory_get(1, sizeof(*entry))) == NULL)
		return entry;
	*entry = (struct flood_entry){.key = *key, .store = store, .timer.expired = on_timer};
	RB_INSERT(flood_tree, &store->entries, entry);
	store->count++;
	return entry;
}

struct flood_entry *flood_install(struct flood_store *store, const struct flood_header *header,
				  const uint8_t *bytes, size_t size)
{
	uint8_t *copy = memory_get(1, size);
	struct flood_entry *entry = copy != NULL ? find_or_add(store, &header->key) : NULL;

	if (entry == NULL) {
		free(copy);
		return NULL;
	}
	memcpy(copy, bytes, size);
	free(entry->bytes);
	queue_remove_everywhere(entry);
	entry->bytes = copy;
	store->bytes = store->bytes - entry->size + size;
	entry->size = size;
	entry->sequence = header->sequence;
	entry->checksum = header->checksum;
	entry->purged = header->lifetime_ms == 0;
	entry->originated = entry->requested = false;
	entry->installed_ms = store->timers->now_ms;
	entry->expires_ms = entry->installed_ms + header->lifetime_ms;
	entry->returned_ms = INT64_MIN;
	timer_start(store->timers, &entry->timer,
		    entry->purged ? store->rules->purge_hold_ms : header->lifetime_ms);
	store->rules->changed(entry);
	return entry;
}

void flood_purge(struct flood_entry *entry)
{
	const struct flood_rules *rules = entry->store->rules;
	struct flood_header header = {entry->key, entry->sequence, entry->checksum, 0};
	struct buffer pdu = {0};

	if (rules->seal_purge != NULL)
		rules->seal_purge(entry, &header, &pdu);
	else
		buffer_append(&pdu, entry->bytes, entry->size);
	if (pdu.failed) {
		memory_note_failure();
	} else if (flood_install(entry->store, &header, (uint8_t *)pdu.data, pdu.size) != NULL) {
		entry->originated = true;
		rules->flood(entry);
	}
	buffer_free(&pdu);
}

void flood_clear(struct flood_store *store)
{
	origin_forget_all(store);
	for (struct flood_entry *entry = RB_MIN(flood_tree, &store->entries), *next; entry != NULL;
	     entry = next) {
		next = flood_next(entry);
		entry->purged = true;
		store->rules->changed(entry);
		forget(entry);
	}
}
