#include "rib/model/editor.h"

#include <stdlib.h>

#include "base/vector.h"
#include "rib/model/index.h"
#include "rib/model/steering.h"
#include "rib/model/table.h"

static bool out_of_memory(struct editor *e)
{
	return json_fail_memory(editor_reader(e));
}

static bool add_parsed(struct editor *e, struct record *record, struct source *source)
{
	struct entry *entry = parsed_entry_build(&e->parsed, e->model, e->txn, record, source);

	return (entry != NULL && entry_add(e->txn, e->parsed.table, entry)) || out_of_memory(e);
}

/* A steering stays until the edit ends, since a later entry may take it up again. */
static bool remove_entry(struct editor *e, enum table table, struct entry *entry)
{
	if (entry == NULL)
		return true;
	if (!entry_remove(e->txn, table, entry))
		return out_of_memory(e);

	const struct steering **steering = config_steering(table, entry->config);

	if (steering != NULL && !steering_is_used(*steering))
		buffer_append(&e->idle_steerings, steering, sizeof(*steering));
	return !e->idle_steerings.failed || out_of_memory(e);
}

void editor_inherit_fields(struct editor *e, cJSON *object, const struct entry *entry)
{
	cJSON *fields = entry_tree(entry, editor_reader(e));

	while (fields != NULL && fields->child != NULL) {
		cJSON *field = cJSON_DetachItemViaPointer(fields, fields->child);

		/* A detached member keeps its key, so appending it takes no memory. */
		if (cJSON_GetObjectItemCaseSensitive(object, field->string) == NULL)
			cJSON_AddItemToArray(object, field);
		else
			cJSON_Delete(field);
	}
	cJSON_Delete(fields);
}

static bool merge_fields(struct editor *e, enum table table, struct record *record)
{
	struct entry *merged = record_entry_of(record, NULL);
	const struct entry *first = merged != NULL ? merged->next : record->entries;

	/* One source needs no merging. With none, `router` lives on as its defaults. */
	if (first != NULL ? first->next == NULL : table != TABLE_ROUTER)
		return remove_entry(e, table, merged);

	cJSON *fields = cJSON_CreateObject();

	if (fields == NULL)
		return out_of_memory(e);
	for (const struct entry *entry = first; entry != NULL; entry = entry->next)
		editor_inherit_fields(e, fields, entry);

	bool done = entry_parse(&e->parsed, table, record_key(record),
				json_root(editor_reader(e), fields)) &&
		    (parsed_entry_equals(&e->parsed, record->entries) ||
		     (remove_entry(e, table, merged) && add_parsed(e, record, NULL)));

	cJSON_Delete(fields);
	return done;
}

/* After a record's entries have changed: note which is in force now, in place of `before`. */
static bool settle(struct editor *e, enum table table, struct record *record,
		   const struct entry *before)
{
	if (table_types[table].merges_fields && !merge_fields(e, table, record))
		return false;
	if (record->entries == before)
		return true;

	struct model_change change = {
		.table = table,
		.key = record_key(record),
		.before = before != NULL ? before->config : NULL,
		.after = record->entries != NULL ? record->entries->config : NULL,
	};

	index_follow(e->model, e->txn, &change);
	record_drop_if_empty(e->model, e->txn, table, record);
	return (!e->txn->failed && VECTOR_APPEND(*e->changes, change)) || out_of_memory(e);
}

bool editor_put(struct editor *e, enum table table, struct key key, struct record *record,
		struct json_value value)
{
	struct entry *old = record_entry_of(record, e->source);

	if (!entry_parse(&e->parsed, table, key, value))
		return false;
	if (old != NULL && parsed_entry_equals(&e->parsed, old)) {
		/* No undo is needed: later edits have higher numbers either way. */
		old->edit = e->model->edit_count;
		return true;
	}
	if (record == NULL)
		record = record_create(e->model, e->txn, table, key);
	if (record == NULL)
		return out_of_memory(e);

	const struct entry *before = record->entries;

	if (!add_parsed(e, record, e->source) || !remove_entry(e, table, old))
		return false;
	editor_report(e, table, record, old);
	return settle(e, table, record, before);
}

bool editor_delete(struct editor *e, enum table table, struct entry *entry)
{
	const struct entry *before = entry->record->entries;

	if (!remove_entry(e, table, entry))
		return false;
	editor_report(e, table, entry->record, entry);
	return settle(e, table, entry->record, before);
}

bool editor_add_defaults(struct editor *e)
{
	struct record *record = record_create(e->model, e->txn, TABLE_ROUTER, KEY_OF_NAME(""));

	return record != NULL ? merge_fields(e, TABLE_ROUTER, record) : out_of_memory(e);
}

static void drop_unused(struct editor *e)
{
	const struct steering **idle = (const struct steering **)e->idle_steerings.data;

	for (size_t i = 0; i < e->idle_steerings.size / sizeof(*idle); i++)
		if (!steering_is_used(idle[i]))
			steering_drop(&e->model->steerings, e->txn, idle[i]);
	if (e->source != NULL)
		source_drop_if_empty(e->model, e->txn, e->source);
}

int editor_finish(struct editor *e)
{
	if (editor_reader(e)->status == 0)
		drop_unused(e);
	if (e->txn->failed)
		out_of_memory(e);
	parsed_entry_free(&e->parsed);
	buffer_free(&e->idle_steerings);
	return editor_reader(e)->status;
}
