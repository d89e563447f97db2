#include "rib/model/store.h"

#include <stdlib.h>
#include <string.h>

#include "rib/model/steering.h"

const struct steering **config_steering(enum table table, void *config)
{
	const struct steering **field = NULL;

	if (table == TABLE_ROUTES)
		field = &((struct route_config *)config)->steering;
	else if (table == TABLE_POLICIES)
		field = &((struct policy_config *)config)->steering;
	else if (table == TABLE_CLASSIFIERS)
		field = &((struct classifier_config *)config)->steering;
	return field != NULL && *field != NULL ? field : NULL;
}

struct source *source_find(const struct model *model, const char *name)
{
	return MAP_ENTRY(map_find(&model->sources, name, strlen(name)), struct source, node);
}

bool source_is_live(const struct source *source)
{
	return source != NULL && source->name[0] == SOURCE_LIVE[0];
}

struct source *source_obtain(struct model *model, struct txn *txn, const char *name)
{
	struct source *source = source_find(model, name);
	size_t length = strlen(name);

	if (source != NULL)
		return source;
	source = txn_alloc(txn, sizeof(*source) + length + 1);
	if (source == NULL)
		return NULL;
	memcpy(source->name, name, length + 1);
	map_node_init(&source->node, source->name, length);
	txn_map_insert(txn, &model->sources, &source->node);
	return txn->failed ? NULL : source;
}

void source_drop_if_empty(struct model *model, struct txn *txn, struct source *source)
{
	for (enum table table = 0; table < TABLE_COUNT; table++)
		if (source->entries[table].first != NULL)
			return;
	txn_map_remove(txn, &model->sources, &source->node);
	txn_retire(txn, source);
}

/* A neighbour's host route only refines the connected route, so any other route outranks it. */
static bool is_neighbor_route(const struct entry *entry, enum table table)
{
	if (table != TABLE_ROUTES || !source_is_live(entry->source))
		return false;

	const struct ip_prefix *prefix = (const struct ip_prefix *)entry->record->key;

	return prefix->length == ip_family_bits(prefix->address.family) &&
	       ((const struct route_config *)entry->config)->steering->kind != STEER_LOCAL;
}

enum rank {
	RANK_MERGED,
	RANK_STATIC,
	RANK_LIVE,
	RANK_BY_NAME,
	RANK_NEIGHBOR_ROUTE,
};

static enum rank entry_rank(const struct entry *entry, enum table table)
{
	if (entry->source == NULL)
		return RANK_MERGED;
	if (strcmp(entry->source->name, SOURCE_STATIC) == 0)
		return RANK_STATIC;
	if (is_neighbor_route(entry, table))
		return RANK_NEIGHBOR_ROUTE;
	return source_is_live(entry->source) ? RANK_LIVE : RANK_BY_NAME;
}

static bool entry_outranks(const struct entry *a, const struct entry *b, enum table table)
{
	if (entry_rank(a, table) != entry_rank(b, table))
		return entry_rank(a, table) < entry_rank(b, table);
	return a->source == NULL || strcmp(a->source->name, b->source->name) < 0;
}

struct record *record_find(const struct model *model, enum table table, struct key key)
{
	return record_of(map_find(&model->tables[table], key.size > 0 ? key.bytes : "", key.size));
}

struct entry *record_entry_of(const struct record *record, const struct source *source)
{
	struct entry *entry = record != NULL ? record->entries : NULL;

	while (entry != NULL && entry->source != source)
		entry = entry->next;
	return entry;
}

/*
 * A record and an entry take one undo step each, in place of one for every field and link that they
 * touch: a million routes would otherwise need more memory for the undo log than for themselves.
 */
static void undo_record_create(void *record, uintptr_t map)
{
	map_remove((struct map *)map, &((struct record *)record)->node);
	free(record);
}

struct record *record_create(struct model *model, struct txn *txn, enum table table, struct key key)
{
	struct record *record = calloc(1, offsetof(struct record, key) + key.size + sizeof(""));
	struct map *map = &model->tables[table];

	if (record == NULL || !txn_on_abort(txn, undo_record_create, record, (uintptr_t)map)) {
		free(record);
		txn->failed = true;
		return NULL;
	}
	memcpy(record->key, key.bytes, key.size);
	map_node_init(&record->node, record->key, key.size);
	map_insert(map, &record->node);
	return record;
}

void record_drop_if_empty(struct model *model, struct txn *txn, enum table table,
			  struct record *record)
{
	if (record->entries != NULL)
		return;
	txn_map_remove(txn, &model->tables[table], &record->node);
	txn_retire(txn, record);
}

static void count_uses(struct entry *entry, enum table table, int step)
{
	const struct steering **steering = config_steering(table, entry->config);

	if (steering != NULL)
		steering_count_use(*steering, step);
	for (size_t i = 0; i < entry->reference_count; i++)
		entry_references(entry)[i]->users += step;
}

static void attach(void *object, uintptr_t table)
{
	struct entry *entry = object;
	struct entry **place = &entry->record->entries;

	while (*place != NULL && entry_outranks(*place, entry, table))
		place = &(*place)->next;
	entry->next = *place;
	*place = entry;
	if (entry->source != NULL)
		chain_add(&entry->source->entries[table], &entry->in_source);
	if (table == TABLE_ROUTES)
		chain_add(steering_routes(*config_steering(table, entry->config)),
			  &entry->in_steering);
	count_uses(entry, table, 1);
}

static void detach(struct entry *entry, enum table table)
{
	struct entry **place = &entry->record->entries;

	while (*place != entry)
		place = &(*place)->next;
	*place = entry->next;
	if (entry->source != NULL)
		chain_remove(&entry->in_source);
	if (table == TABLE_ROUTES)
		chain_remove(&entry->in_steering);
	count_uses(entry, table, -1);
}

static void undo_entry_add(void *entry, uintptr_t table)
{
	detach(entry, table);
	free(entry);
}

bool entry_add(struct txn *txn, enum table table, struct entry *entry)
{
	if (!txn_on_abort(txn, undo_entry_add, entry, table)) {
		free(entry);
		return false;
	}
	attach(entry, table);
	return true;
}

bool entry_remove(struct txn *txn, enum table table, struct entry *entry)
{
	if (txn_on_abort(txn, attach, entry, table))
		detach(entry, table);
	txn_retire(txn, entry);
	return !txn->failed;
}

/* Every object in the model's maps starts with its node. */
static void free_map_and_nodes(struct map *map)
{
	MAP_FOREACH (node, map)
		free(node);
	map_free(map);
}

void store_free(struct model *model)
{
	for (enum table table = 0; table < TABLE_COUNT; table++) {
		MAP_FOREACH (node, &model->tables[table]) {
			struct record *record = record_of(node);

			while (record->entries != NULL) {
				struct entry *entry = record->entries;

				record->entries = entry->next;
				free(entry);
			}
		}
		free_map_and_nodes(&model->tables[table]);
	}
	free_map_and_nodes(&model->sources);
	free_map_and_nodes(&model->steerings);
	free_map_and_nodes(&model->index_groups);
	free_map_and_nodes(&model->index_members);
}
