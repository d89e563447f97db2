/* Reading and dumping the model. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "rib/model/steering.h"
#include "rib/model/table.h"

const void *model_find(const struct model *model, enum table table, struct key key)
{
	const struct record *record = record_find(model, table, key);

	return record != NULL ? record->entries->config : NULL;
}

const struct router_config *model_router(const struct model *model)
{
	return model_find(model, TABLE_ROUTER, KEY_OF_NAME(""));
}

const void *model_section(const struct model *model, enum table table)
{
	return model_find(model, table, KEY_OF_NAME(""));
}

struct traffic_marks model_route_marks(const struct model *model, struct key key,
				       const struct route_config *route)
{
	const char *name = route_key_vrf(key);
	const struct vrf_config *vrf =
		name != NULL ? model_find(model, TABLE_VRFS, KEY_OF_NAME(name)) : NULL;

	return route_marks(route, vrf != NULL ? &vrf->marks : NULL);
}

void model_write_description(const struct model *model, enum table table, struct key key,
			     struct json_writer *w)
{
	static const char quoted[] = "\"description\"";
	const struct record *record = record_find(model, table, key);
	const char *text = record != NULL ? entry_text(record->entries) : "{}";
	struct json_span rest = {text, strlen(text)};
	struct json_span name;
	struct json_span value;

	while (json_span_next(&rest, &name, &value)) {
		if (name.size == strlen(quoted) && memcmp(name.text, quoted, name.size) == 0) {
			json_write_raw(w, "description", value.text, value.size);
			return;
		}
	}
	json_write_null(w, "description");
}

uint64_t model_edit_count(const struct model *model)
{
	return model->edit_count;
}

size_t model_count(const struct model *model, enum table table)
{
	return model->tables[table].count;
}

const char *model_source_of(const struct model *model, enum table table, struct key key)
{
	const struct record *record = record_find(model, table, key);
	const struct entry *entry = record != NULL ? record->entries : NULL;

	if (entry != NULL && entry->source == NULL)
		entry = entry->next;
	return entry != NULL ? entry->source->name : NULL;
}

void model_visit_sources(const struct model *model, model_visitor *visit, void *context)
{
	MAP_FOREACH (node, &model->sources)
		visit(context, (struct key){node->key, node->key_size}, NULL);
}

bool model_source_holds(const struct model *model, const char *source, enum table table)
{
	const struct source *found = source_find(model, source);

	return found != NULL && found->entries[table].first != NULL;
}

void model_visit(const struct model *model, enum table table, model_visitor *visit, void *context)
{
	MAP_FOREACH (node, &model->tables[table])
		visit(context, record_key(record_of(node)), record_of(node)->entries->config);
}

static void visit_if_in_force(const struct entry *entry, model_visitor *visit, void *context)
{
	if (entry->record->entries == entry)
		visit(context, record_key(entry->record), entry->config);
}

void model_visit_source(const struct model *model, const char *source, enum table table,
			model_visitor *visit, void *context)
{
	const struct source *found = source_find(model, source);

	if (found == NULL)
		return;
	CHAIN_FOREACH (link, &found->entries[table])
		visit_if_in_force(CONTAINER_OF(link, struct entry, in_source), visit, context);
}

void model_visit_steered(const struct steering *steering, model_visitor *visit, void *context)
{
	CHAIN_FOREACH (link, steering_routes(steering))
		visit_if_in_force(CONTAINER_OF(link, struct entry, in_steering), visit, context);
}

/* With its rank at hand, sorting seldom has to follow the pointer. */
struct choice {
	uint64_t rank;
	const struct entry *entry;
};

/* Some entries of one table. Starts with only `table` set. */
struct selection {
	enum table table;
	struct buffer storage;
	struct choice *choices; /* once sorted */
	size_t count;
};

static void select_entry(struct selection *selection, const struct entry *entry)
{
	struct choice choice = {table_key_rank(selection->table, record_key(entry->record)), entry};

	buffer_append(&selection->storage, &choice, sizeof(choice));
}

static void select_in_force(struct selection *selection, const struct model *model, bool with_live)
{
	MAP_FOREACH (node, &model->tables[selection->table]) {
		const struct entry *entry = record_of(node)->entries;

		if (!with_live && source_is_live(entry->source))
			entry = entry->next;
		if (entry != NULL)
			select_entry(selection, entry);
	}
}

static void select_of_source(struct selection *selection, const struct source *source)
{
	if (source == NULL)
		return;
	CHAIN_FOREACH (link, &source->entries[selection->table])
		select_entry(selection, CONTAINER_OF(link, struct entry, in_source));
}

static int in_key_order(const void *left, const void *right, void *table)
{
	const struct choice *a = left;
	const struct choice *b = right;

	if (a->rank != b->rank)
		return a->rank < b->rank ? -1 : 1;
	return table_key_compare(*(const enum table *)table, record_key(a->entry->record),
				 record_key(b->entry->record));
}

/* On failure the selection is empty. */
static int selection_sort(struct selection *selection)
{
	if (selection->storage.failed)
		return -ENOMEM;
	selection->choices = (struct choice *)selection->storage.data;
	selection->count = selection->storage.size / sizeof(struct choice);
	if (selection->count > 1)
		qsort_r(selection->choices, selection->count, sizeof(struct choice), in_key_order,
			&selection->table);
	return 0;
}

int model_visit_sorted(const struct model *model, enum table table, model_visitor *visit,
		       void *context)
{
	struct selection all = {.table = table};

	select_in_force(&all, model, true);

	int ret = selection_sort(&all);

	for (size_t i = 0; i < all.count; i++) {
		const struct entry *entry = all.choices[i].entry;

		visit(context, record_key(entry->record), entry->config);
	}
	buffer_free(&all.storage);
	return ret;
}

static void write_entry(struct json_writer *w, const char *key, const struct entry *entry)
{
	json_write_raw(w, key, entry_text(entry), strlen(entry_text(entry)));
}

static void write_table(struct json_writer *w, const struct selection *selection)
{
	enum table table = selection->table;
	char key[KEY_TEXT_SIZE];

	if (table_is_section(table) && selection->count > 0) {
		write_entry(w, table_name(table), selection->choices[0].entry);
		return;
	}
	json_begin_object(w, table_name(table));
	for (size_t i = 0; i < selection->count; i++) {
		const struct entry *entry = selection->choices[i].entry;

		write_entry(w, table_key_format(table, record_key(entry->record), key), entry);
	}
	json_end_object(w);
}

static int dump_table(const struct model *model, const char *source, enum table table,
		      bool even_if_empty, struct json_writer *w)
{
	struct selection selection = {.table = table};
	bool may_hold = source == NULL || strcmp(source, SOURCE_STATIC) == 0 ||
			!table_types[table].static_only;

	if (source != NULL)
		select_of_source(&selection, source_find(model, source));
	else if (table_types[table].static_only)
		select_of_source(&selection, source_find(model, SOURCE_STATIC));
	else
		select_in_force(&selection, model, false);

	int ret = selection_sort(&selection);

	if (selection.count > 0 || (even_if_empty && may_hold))
		write_table(w, &selection);
	buffer_free(&selection.storage);
	return ret;
}

int model_dump(const struct model *model, const char *source, enum table only,
	       struct json_writer *w, const char *member)
{
	int ret = 0;

	json_begin_object(w, member);
	json_write_uint(w, "version", DOCUMENT_VERSION);
	for (enum table table = 0; table < TABLE_COUNT && ret == 0; table++)
		if (only == TABLE_COUNT || only == table)
			ret = dump_table(model, source, table, only == table, w);
	json_end_object(w);
	return w->out->failed ? -ENOMEM : ret;
}
