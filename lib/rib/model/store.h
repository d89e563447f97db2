/*
 * How the model keeps its entries. Private to this folder.
 *
 * A table maps each key to a record. The record lists one entry for each source that holds the key,
 * in order of rank, and the first is the one in force. Where fields are merged, an entry that
 * belongs to no source goes before them all.
 */
#pragma once

#include "rib/model/model.h"

struct source {
	struct map_node node;
	struct chain entries[TABLE_COUNT];
	char name[];
};

struct record {
	struct map_node node;
	struct entry *entries;
	uint32_t users; /* how often entries name this VRF, port or next hop */
	char key[];
};

/* One allocation: this, the struct from config.h and its parts, the references, the text. */
struct entry {
	struct entry *next;
	struct record *record;
	struct source *source; /* NULL for merged fields */
	struct chain_link in_source;
	struct chain_link in_steering; /* routes only */
	uint64_t edit; /* the number of the last edit whose document held this entry */
	uint32_t reference_count;
	uint32_t text_offset;
	uint64_t config[];
};

struct model {
	struct map tables[TABLE_COUNT];
	struct map sources;
	struct map steerings;
	struct map index_groups;
	struct map index_members;
	uint64_t edit_count;
};

/* Compact JSON with sorted keys and the usual spellings: equal text means an equal entry. */
static inline const char *entry_text(const struct entry *entry)
{
	return (const char *)entry + entry->text_offset;
}

/* The VRFs, ports and next hops that the entry names. */
static inline struct record **entry_references(const struct entry *entry)
{
	return (struct record **)entry_text(entry) - entry->reference_count;
}

static inline struct key record_key(const struct record *record)
{
	return (struct key){record->key, record->node.key_size};
}

static inline struct record *record_of(struct map_node *node)
{
	return MAP_ENTRY(node, struct record, node);
}

/* Where a `config` of this table keeps its steering, or NULL if it has none. */
const struct steering **config_steering(enum table table, void *config);

struct source *source_find(const struct model *model, const char *name);
bool source_is_live(const struct source *source);

struct record *record_find(const struct model *model, enum table table, struct key key);

/* `source`'s entry, or NULL. `record` may be NULL. */
struct entry *record_entry_of(const struct record *record, const struct source *source);

/* These return NULL or false once `txn` has failed. */
struct source *source_obtain(struct model *model, struct txn *txn, const char *name);
void source_drop_if_empty(struct model *model, struct txn *txn, struct source *source);
struct record *record_create(struct model *model, struct txn *txn, enum table table,
			     struct key key);
void record_drop_if_empty(struct model *model, struct txn *txn, enum table table,
			  struct record *record);

/* Takes `entry`, which is from malloc(), on failure too. */
bool entry_add(struct txn *txn, enum table table, struct entry *entry);
bool entry_remove(struct txn *txn, enum table table, struct entry *entry);

/* Frees all that the model holds. */
void store_free(struct model *model);
