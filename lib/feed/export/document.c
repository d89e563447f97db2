#include "feed/export/document.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "feed/common/memory.h"

#define KEY_SIZE 512

const char *const feed_table_names[FEED_TABLE_COUNT] = {
	[FEED_NEXTHOPS] = "nexthops", [FEED_NODES] = "nodes",	    [FEED_SIDS] = "sids",
	[FEED_LABELS] = "labels",     [FEED_POLICIES] = "policies", [FEED_ROUTES] = "routes",
};

static struct document_entry *entry_of(struct map_node *node)
{
	return MAP_ENTRY(node, struct document_entry, node);
}

void document_free(struct document *document)
{
	for (int table = 0; table < FEED_TABLE_COUNT; table++) {
		MAP_FOREACH (node, &document->tables[table])
			free(entry_of(node));
		map_free(&document->tables[table]);
	}
	buffer_free(&document->open_entry);
	*document = (struct document){0};
}

bool document_is_empty(const struct document *document)
{
	for (int table = 0; table < FEED_TABLE_COUNT; table++)
		if (document->tables[table].count > 0)
			return false;
	return true;
}

const char *document_find(const struct document *document, enum feed_table table, const char *key)
{
	struct map_node *node = map_find(&document->tables[table], key, strlen(key));

	return node != NULL ? entry_of(node)->json : NULL;
}

static void add_span(struct document *document, enum feed_table table, const char *key,
		     struct json_span json)
{
	size_t key_length = strlen(key);

	if (document_find(document, table, key) != NULL)
		return;

	struct document_entry *entry = memory_get(1, sizeof(*entry) + key_length + json.size + 2);

	if (entry == NULL)
		return;
	memcpy(entry->key, key, key_length + 1);
	entry->json = memcpy(entry->key + key_length + 1, json.text, json.size);
	map_node_init(&entry->node, entry->key, key_length);
	map_insert(&document->tables[table], &entry->node);
}

void document_add(struct document *document, enum feed_table table, const char *key,
		  const char *json)
{
	add_span(document, table, key, (struct json_span){json, strlen(json)});
}

void document_remove(struct document *document, enum feed_table table, const char *key)
{
	struct map_node *node = map_find(&document->tables[table], key, strlen(key));

	if (node == NULL)
		return;
	map_remove(&document->tables[table], node);
	free(entry_of(node));
}

struct json_writer *document_begin(struct document *document)
{
	document->open_entry.size = 0;
	document->writer = (struct json_writer){.out = &document->open_entry};
	json_begin_object(&document->writer, NULL);
	return &document->writer;
}

void document_end(struct document *document, enum feed_table table, const char *key_format, ...)
{
	char key[KEY_SIZE];
	va_list args;

	va_start(args, key_format);
	vsnprintf(key, sizeof(key), key_format, args);
	va_end(args);
	json_end_object(&document->writer);
	if (document->open_entry.failed)
		memory_note_failure();
	else
		add_span(document, table, key,
			 (struct json_span){document->open_entry.data, document->open_entry.size});
}

enum reading {
	READ_LOAD,
	READ_PATCH,
	READ_KEYS,
};

static void read_entries(struct document *document, struct json_span text, enum reading reading)
{
	struct json_span name, entries, value;
	char key[KEY_SIZE];

	while (json_span_next(&text, &name, &entries)) {
		int table = 0;

		if (json_span_string(name, key, sizeof(key)) < 0 || !json_span_is_object(entries))
			continue;
		while (table < FEED_TABLE_COUNT && strcmp(feed_table_names[table], key) != 0)
			table++;
		while (table < FEED_TABLE_COUNT && json_span_next(&entries, &name, &value)) {
			if (json_span_string(name, key, sizeof(key)) < 0)
				continue;
			if (reading == READ_PATCH)
				document_remove(document, table, key);
			if (reading == READ_KEYS)
				document_add(document, table, key, "");
			else if (!json_span_is_null(value))
				add_span(document, table, key, value);
		}
	}
}

void document_load(struct document *document, struct json_span text)
{
	read_entries(document, text, READ_LOAD);
}

void document_patch(struct document *document, struct json_span patch)
{
	read_entries(document, patch, READ_PATCH);
}

void document_add_keys(struct document *document, struct json_span patch)
{
	read_entries(document, patch, READ_KEYS);
}

void document_add_all(struct document *document, const struct document *from)
{
	for (int table = 0; table < FEED_TABLE_COUNT; table++)
		MAP_FOREACH (node, &from->tables[table])
			document_add(document, table, entry_of(node)->key, entry_of(node)->json);
}

static int compare_keys(const void *left, const void *right)
{
	return strverscmp((*(const struct document_entry *const *)left)->key,
			  (*(const struct document_entry *const *)right)->key);
}

static void write_table(const struct map *table, enum document_layout layout, struct buffer *out)
{
	VECTOR(const struct document_entry *) entries = {0};

	MAP_FOREACH (node, table)
		VECTOR_PUSH(entries, entry_of(node));
	if (layout != DOCUMENT_UNORDERED)
		VECTOR_SORT(entries, compare_keys);
	VECTOR_FOREACH (entry, entries) {
		buffer_append_string(out, entry > entries.items ? "," : "");
		buffer_append_string(out, layout == DOCUMENT_ENTRY_PER_LINE ? "\n    " : "");
		json_write_string(&(struct json_writer){.out = out}, NULL, (*entry)->key);
		buffer_append_string(out, ": ");
		buffer_append_string(out, (*entry)->json);
	}
	free(entries.items);
}

void document_write(const struct document *document, enum document_layout layout,
		    struct buffer *out)
{
	const char *indent = layout == DOCUMENT_ENTRY_PER_LINE ? "\n  " : "";

	buffer_printf(out, "{%s\"version\": 1", indent);
	for (int table = 0; table < FEED_TABLE_COUNT; table++) {
		if (document->tables[table].count == 0)
			continue;
		buffer_printf(out, ",%s\"%s\": {", indent, feed_table_names[table]);
		write_table(&document->tables[table], layout, out);
		buffer_printf(out, "%s}", indent);
	}
	buffer_append_string(out, layout == DOCUMENT_ENTRY_PER_LINE ? "\n}" : "}");
}

size_t document_write_patch(const struct document *from, const struct document *to,
			    struct json_writer *w, const char *member)
{
	size_t changes = 0;

	json_begin_object(w, member);
	for (int table = 0; table < FEED_TABLE_COUNT; table++) {
		json_begin_object(w, feed_table_names[table]);
		MAP_FOREACH (node, &to->tables[table]) {
			const struct document_entry *entry = entry_of(node);
			const char *before = document_find(from, table, entry->key);

			if (before == NULL || strcmp(before, entry->json) != 0) {
				json_write_raw(w, entry->key, entry->json, strlen(entry->json));
				changes++;
			}
		}
		MAP_FOREACH (node, &from->tables[table]) {
			if (document_find(to, table, entry_of(node)->key) == NULL) {
				json_write_null(w, entry_of(node)->key);
				changes++;
			}
		}
		json_end_object(w);
	}
	json_end_object(w);
	return changes;
}
