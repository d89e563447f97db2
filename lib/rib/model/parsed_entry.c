#include "rib/model/parsed_entry.h"

#include <stdlib.h>
#include <string.h>

#include "rib/model/steering.h"
#include "rib/model/table.h"

/* The member whose key comes next after `previous`'s. Objects in an entry are small. */
static const cJSON *next_member(const cJSON *object, const cJSON *previous)
{
	const cJSON *next = NULL;
	const cJSON *member;

	cJSON_ArrayForEach (member, object)
		if ((previous == NULL || strcmp(member->string, previous->string) > 0) &&
		    (next == NULL || strcmp(member->string, next->string) < 0))
			next = member;
	return next;
}

/* The value has been checked: it holds no null, and only whole numbers from 0 up. */
static void write_canonical(struct json_writer *w, const char *key, const cJSON *value)
{
	const cJSON *child = NULL;

	if (cJSON_IsObject(value)) {
		json_begin_object(w, key);
		while ((child = next_member(value, child)) != NULL)
			write_canonical(w, child->string, child);
		json_end_object(w);
	} else if (cJSON_IsArray(value)) {
		json_begin_array(w, key);
		cJSON_ArrayForEach (child, value)
			write_canonical(w, NULL, child);
		json_end_array(w);
	} else if (cJSON_IsString(value)) {
		json_write_string(w, key, value->valuestring);
	} else if (cJSON_IsNumber(value)) {
		json_write_uint(w, key, (uint64_t)value->valuedouble);
	} else {
		json_write_bool(w, key, cJSON_IsTrue(value));
	}
}

/* Parse the entry into `block`, or onto the heap if that is NULL. */
static void run_parser(struct parsed_entry *parsed, struct key key, void *block)
{
	const struct table_type *type = &table_types[parsed->table];
	struct parser *p = &parsed->parser;

	arena_reset(&p->arena);
	p->arena.block = block;
	p->references.size = 0;
	p->key = key;
	parsed->config = parser_alloc(p, 1, type->config_size);
	if (parsed->config != NULL)
		type->parse(p, parsed->value, parsed->config);
}

/* A route points only at its steering, which is shared, so copying it needs no second pass. */
static bool is_flat(enum table table)
{
	return table == TABLE_ROUTES;
}

bool entry_parse(struct parsed_entry *parsed, enum table table, struct key key,
		 struct json_value value)
{
	parsed->table = table;
	parsed->value = value;
	run_parser(parsed, key, NULL);
	check_description(&value);
	if (parsed->parser.reader.status != 0)
		return false;
	parsed->parts_size =
		is_flat(table) ? table_types[table].config_size : parsed->parser.arena.size;
	parsed->text.size = 0;
	write_canonical(&(struct json_writer){.out = &parsed->text}, NULL, value.item);
	return !parsed->text.failed || json_fail_memory(&parsed->parser.reader);
}

bool parsed_entry_equals(const struct parsed_entry *parsed, const struct entry *entry)
{
	return entry != NULL && strcmp(entry_text(entry), parsed->text.data) == 0;
}

struct entry *parsed_entry_build(struct parsed_entry *parsed, struct model *model, struct txn *txn,
				 struct record *record, struct source *source)
{
	const struct buffer *references = &parsed->parser.references;
	size_t text_offset = sizeof(struct entry) + parsed->parts_size + references->size;
	struct entry *entry = calloc(1, text_offset + parsed->text.size + 1);

	if (entry == NULL)
		return NULL;
	entry->record = record;
	entry->source = source;
	entry->edit = model->edit_count;
	entry->reference_count = references->size / sizeof(struct record *);
	entry->text_offset = text_offset;
	memcpy((char *)entry + text_offset, parsed->text.data, parsed->text.size);
	if (references->size > 0)
		memcpy(entry_references(entry), references->data, references->size);
	if (is_flat(parsed->table))
		memcpy(entry->config, parsed->config, parsed->parts_size);
	else
		run_parser(parsed, record_key(record), entry->config);

	const struct steering **steering = config_steering(parsed->table, entry->config);

	if (steering != NULL)
		*steering = steering_intern(&model->steerings, txn, *steering, &parsed->scratch);
	if (parsed->parser.reader.status == 0 && (steering == NULL || *steering != NULL))
		return entry;
	free(entry);
	return NULL;
}

void parsed_entry_free(struct parsed_entry *parsed)
{
	arena_reset(&parsed->parser.arena);
	buffer_free(&parsed->parser.references);
	buffer_free(&parsed->text);
	buffer_free(&parsed->scratch);
}

cJSON *entry_tree(const struct entry *entry, struct json_reader *reader)
{
	cJSON *tree = cJSON_Parse(entry_text(entry));

	if (tree == NULL)
		json_fail_memory(reader);
	return tree;
}
