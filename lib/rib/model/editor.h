/*
 * Puts and deletes one source's entries, and keeps the merged configuration, the indexes and the
 * list of changes in step. Private to this folder. The first error is kept in the reader, and makes
 * every call return false.
 */
#pragma once

#include "rib/model/parsed_entry.h"

struct editor {
	struct model *model;
	struct txn *txn;
	const struct model_edit *edit;
	struct source *source;
	struct model_changes *changes;
	struct parsed_entry parsed;
	struct buffer idle_steerings; /* of const struct steering * that lost their last user */
};

static inline struct json_reader *editor_reader(struct editor *e)
{
	return &e->parsed.parser.reader;
}

/* `record` is that of `key`, or NULL if there is none yet. */
bool editor_put(struct editor *e, enum table table, struct key key, struct record *record,
		struct json_value value);
bool editor_delete(struct editor *e, enum table table, struct entry *entry);

/* Report a revision, once the source's entry `old` (or NULL) has been replaced or removed. */
void editor_report(struct editor *e, enum table table, const struct record *record,
		   const struct entry *old);

/* Give `object` those fields of `entry` that it lacks. */
void editor_inherit_fields(struct editor *e, cJSON *object, const struct entry *entry);

/* Give a new model its `router` of defaults. */
bool editor_add_defaults(struct editor *e);

/* Free what the edit left unused, and the editor's own memory. Returns 0 or the error. */
int editor_finish(struct editor *e);

/* Check what the changes from `first` on mean for the entries that they did not touch. */
void editor_verify(struct editor *e, size_t first);
