/* Walks a document as spans, and hands the editor one entry at a time. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "rib/model/editor.h"
#include "rib/model/index.h"
#include "rib/model/table.h"
#include "json/merge.h"

/* The top level of a document: the tables, then these. */
enum {
	MEMBER_VERSION = TABLE_COUNT,
	MEMBER_SCHEMA,
	MEMBER_COUNT,
};

struct table_walk {
	struct editor *editor;
	enum edit_kind kind;
	enum table table;
	struct json_value place;
	struct map deleted; /* keys given as null: a repeat of one cannot be seen in the model */
	struct arena arena; /* holds the nodes of `deleted` */
};

static bool walk_has_no_error(const struct table_walk *walk)
{
	return walk->place.reader->status == 0;
}

static void note_deleted(struct table_walk *walk, struct key key)
{
	struct map_node *node = arena_alloc(&walk->arena, sizeof(*node) + key.size);

	if (node == NULL) {
		json_fail_memory(walk->place.reader);
		return;
	}
	map_node_init(node, memcpy(node + 1, key.bytes, key.size), key.size);
	map_insert(&walk->deleted, node);
}

static bool is_repeated(const struct table_walk *walk, struct key key, const struct entry *entry)
{
	if (entry != NULL)
		return entry->edit == walk->editor->model->edit_count;
	return walk->deleted.count > 0 && map_find(&walk->deleted, key.bytes, key.size) != NULL;
}

static void refuse_null(struct json_value place)
{
	json_fail(place, "expected an object, found null, which deletes only in a patch");
}

static void merge_into(struct json_value patch, const struct entry *old)
{
	cJSON *target = old != NULL ? entry_tree(old, patch.reader) : NULL;

	json_merge_patch(patch.item, target);
	cJSON_Delete(target);
}

static void apply_entry(struct table_walk *walk, struct json_value place, struct json_span text)
{
	struct editor *e = walk->editor;
	char usual[KEY_TEXT_SIZE];
	union key_storage storage;
	struct key key;

	if (!table_key_parse(walk->table, place, source_is_live(e->source), &storage, &key))
		return;

	struct record *record = record_find(e->model, walk->table, key);
	struct entry *entry = record_entry_of(record, e->source);

	if (is_repeated(walk, key, entry)) {
		json_fail(place, "the key \"%s\" is repeated, in this or another spelling",
			  table_key_format(walk->table, key, usual));
	} else if (!json_span_is_null(text)) {
		place.item = json_parse_at(place, text);
		if (walk->kind == EDIT_MERGE)
			merge_into(place, entry);
		editor_put(e, walk->table, key, record, place);
		cJSON_Delete(place.item);
	} else if (walk->kind == EDIT_REPLACE) {
		refuse_null(place);
	} else if (entry == NULL || editor_delete(e, walk->table, entry)) {
		if (entry == NULL && record != NULL)
			editor_report(e, walk->table, record, NULL);
		note_deleted(walk, key);
	}
}

static void check_size(const struct table_walk *walk, size_t count)
{
	size_t limit = table_types[walk->table].entries_max ?: TABLE_ENTRIES_MAX;

	if (count > limit)
		json_fail(walk->place, "too many entries: %zu; the limit is %zu", count, limit);
}

/* Counting is much quicker than loading, so a table that cannot fit is refused at once. */
static void check_size_early(const struct table_walk *walk, struct json_span rest)
{
	struct json_span name;
	struct json_span value;
	size_t count = 0;

	if (table_types[walk->table].entries_max == 0 &&
	    rest.size < TABLE_ENTRIES_MAX * strlen("\"\":{},"))
		return;
	while (json_span_next(&rest, &name, &value))
		count += !json_span_is_null(value);
	check_size(walk, count);
}

static void apply_entries(struct table_walk *walk, struct json_span rest)
{
	struct json_span name;
	struct json_span value;
	char key[KEY_TEXT_SIZE];

	check_size_early(walk, rest);
	while (walk_has_no_error(walk) && json_span_next(&rest, &name, &value))
		if (json_decode_key(walk->place, name, key, sizeof(key)))
			apply_entry(walk, json_child(&walk->place, key, NULL), value);
	map_free(&walk->deleted);
	arena_reset(&walk->arena);
}

static void delete_nulls(cJSON *object)
{
	for (cJSON *member = object->child, *next; member != NULL; member = next) {
		next = member->next;
		if (cJSON_IsNull(member))
			cJSON_Delete(cJSON_DetachItemViaPointer(object, member));
	}
}

/* A patch changes only the keys that it gives. A section that is left with none is deleted. */
static void apply_section(struct table_walk *walk, struct json_span text)
{
	struct editor *e = walk->editor;
	struct record *record = record_find(e->model, walk->table, KEY_OF_NAME(""));
	struct entry *old = record_entry_of(record, e->source);
	struct json_value section = walk->place;

	section.item = json_parse_at(section, text);
	if (json_read_object(section, table_types[walk->table].section_keys) &&
	    walk->kind == EDIT_PATCH) {
		if (old != NULL)
			editor_inherit_fields(e, section.item, old);
		delete_nulls(section.item);
	}
	if (walk->kind == EDIT_MERGE)
		merge_into(section, old);
	if (json_present(section) && section.item->child != NULL)
		editor_put(e, walk->table, KEY_OF_NAME(""), record, section);
	else if (json_present(section) && old != NULL)
		editor_delete(e, walk->table, old);
	cJSON_Delete(section.item);
}

/* Delete the source's entries that this edit did not give. */
static void sweep(struct table_walk *walk)
{
	struct editor *e = walk->editor;
	struct chain_link *link = e->source->entries[walk->table].first;

	while (link != NULL && walk_has_no_error(walk)) {
		struct entry *entry = CONTAINER_OF(link, struct entry, in_source);

		link = link->next;
		if (entry->edit != e->model->edit_count)
			editor_delete(e, walk->table, entry);
	}
}

static bool check_owner(const struct table_walk *walk)
{
	const struct table_type *type = &table_types[walk->table];
	const struct source *source = walk->editor->source;

	if (type->static_only && strcmp(source->name, SOURCE_STATIC) != 0)
		return json_fail(walk->place, "only the source \"%s\" may hold \"%s\"",
				 SOURCE_STATIC, type->name);
	/* Once merged, its fields could not be left out of a dump. */
	if (type->merges_fields && source_is_live(source))
		return json_fail(walk->place, "the live source cannot hold \"%s\"", type->name);
	return true;
}

/* `text` is empty if the document has no such table. */
static void apply_table(struct table_walk *walk, struct json_span text)
{
	bool is_null = json_span_is_null(text);

	if (text.size > 0 && !check_owner(walk))
		return;
	if (is_null && walk->kind == EDIT_REPLACE) {
		refuse_null(walk->place);
	} else if (text.size > 0 && !is_null && json_expect_object(walk->place, text)) {
		if (table_is_section(walk->table))
			apply_section(walk, text);
		else
			apply_entries(walk, text);
	}
	if (walk->kind == EDIT_REPLACE || is_null)
		sweep(walk);
	check_size(walk, model_count(walk->editor->model, walk->table));
}

static void check_preamble(const struct json_value *root, const struct json_span *members)
{
	struct json_value version = json_child(root, "version", NULL);
	struct json_value schema = json_child(root, "$schema", NULL);

	version.item = json_parse_at(version, members[MEMBER_VERSION]);
	if (json_read_uint(version, 0, UINT32_MAX, DOCUMENT_VERSION) != DOCUMENT_VERSION)
		json_fail(version, "this release reads only version %d", DOCUMENT_VERSION);
	schema.item = json_parse_at(schema, members[MEMBER_SCHEMA]);
	json_read_string(schema, NULL);
	cJSON_Delete(version.item);
	cJSON_Delete(schema.item);
}

/* Tables are applied in their own order, so that an entry finds what it names. */
static void apply_document(struct editor *e, const struct model_edit *edit)
{
	const char *keys[MEMBER_COUNT + 1] = {
		[MEMBER_VERSION] = "version", [MEMBER_SCHEMA] = "$schema"};
	struct json_span members[MEMBER_COUNT];
	struct json_value root = json_root(editor_reader(e), NULL);
	size_t first_change = e->changes->count;

	for (enum table table = 0; table < TABLE_COUNT; table++)
		keys[table] = table_name(table);
	if (!json_split_object(root, edit->document, keys, members))
		return;
	check_preamble(&root, members);
	for (enum table table = 0; table < TABLE_COUNT && root.reader->status == 0; table++) {
		struct table_walk walk = {
			.editor = e,
			.kind = edit->kind,
			.table = table,
			.place = json_child(&root, keys[table], NULL),
		};

		apply_table(&walk, members[table]);
	}
	editor_verify(e, first_change);
}

int model_check_source_name(const char *name, struct error *err)
{
	struct json_reader reader = {.err = err};

	check_name(json_root(&reader, NULL), name, false);
	return reader.status;
}

int model_apply(struct model *model, struct txn *txn, const struct model_edit *edit,
		struct model_changes *changes, struct error *err)
{
	bool live = strcmp(edit->source, SOURCE_LIVE) == 0;

	if (!live && model_check_source_name(edit->source, err) < 0)
		return err->code;
	if (edit->kind != EDIT_RESTORE && edit->document.size > DOCUMENT_SIZE_MAX)
		return error_set(err, -E2BIG, "the document takes %zu bytes; the limit is %zu",
				 edit->document.size, DOCUMENT_SIZE_MAX);

	struct editor e = {
		.model = model,
		.txn = txn,
		.edit = edit,
		.source = source_obtain(model, txn, edit->source),
		.changes = changes,
		.parsed.parser = {.reader.err = err,
				  .model = model,
				  .live = live,
				  .is_static = strcmp(edit->source, SOURCE_STATIC) == 0},
	};

	model->edit_count++;
	if (e.source != NULL)
		apply_document(&e, edit);
	return editor_finish(&e);
}

int model_apply_now(struct model *model, const struct model_edit *edit, struct error *err)
{
	struct model_changes changes = {0};
	struct txn txn = {0};
	int rc = model_apply(model, &txn, edit, &changes, err);

	if (rc == 0) {
		txn_commit(&txn);
		txn_reclaim(&txn);
	} else {
		txn_abort(&txn);
	}
	free(changes.items);
	return rc;
}

struct model *model_create(void)
{
	struct model *model = calloc(1, sizeof(*model));
	struct txn txn = {0};
	struct error err;
	struct editor e = {
		.model = model,
		.txn = &txn,
		.parsed.parser = {.reader.err = &err, .model = model},
	};

	if (model == NULL)
		return NULL;
	editor_add_defaults(&e);
	if (editor_finish(&e) < 0) {
		txn_abort(&txn);
		model_destroy(model);
		return NULL;
	}
	txn_commit(&txn);
	txn_reclaim(&txn);
	return model;
}

void model_destroy(struct model *model)
{
	if (model == NULL)
		return;
	index_forget_orders(model);
	store_free(model);
	free(model);
}
