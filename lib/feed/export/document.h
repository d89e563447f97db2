/* The feed's part of the configuration: entries as JSON text, by table and key. */
#pragma once

#include "base/map.h"
#include "json/scan.h"
#include "json/write.h"

enum feed_table {
	FEED_NEXTHOPS,
	FEED_NODES,
	FEED_SIDS,
	FEED_LABELS,
	FEED_POLICIES,
	FEED_ROUTES,
	FEED_TABLE_COUNT,
};

/* Starts as `{0}`. */
struct document {
	struct map tables[FEED_TABLE_COUNT];
	struct buffer open_entry;
	struct json_writer writer;
};

struct document_entry {
	struct map_node node;
	const char *json;
	char key[];
};

extern const char *const feed_table_names[FEED_TABLE_COUNT];

void document_free(struct document *document);

/* Write an entry's members between these two. A key that is taken keeps its first entry. */
struct json_writer *document_begin(struct document *document);
PRINTF_LIKE(3, 4)
void document_end(struct document *document, enum feed_table table, const char *key_format, ...);

void document_add(struct document *document, enum feed_table table, const char *key,
		  const char *json);
void document_remove(struct document *document, enum feed_table table, const char *key);

bool document_is_empty(const struct document *document);

/* The entry's JSON, or NULL. */
const char *document_find(const struct document *document, enum feed_table table, const char *key);

/* Add the entries of the feed's tables in `text`. Everything else in it is left out. */
void document_load(struct document *document, struct json_span text);

/* Apply what document_write_patch() wrote. Everything but the feed's tables is left out. */
void document_patch(struct document *document, struct json_span patch);

/* Add the keys that `patch` names, with empty entries. */
void document_add_keys(struct document *document, struct json_span patch);

/* Add the entries of `from` whose keys `document` lacks. */
void document_add_all(struct document *document, const struct document *from);

enum document_layout {
	DOCUMENT_UNORDERED, /* one line; the quickest */
	DOCUMENT_ONE_LINE,
	DOCUMENT_ENTRY_PER_LINE,
};

void document_write(const struct document *document, enum document_layout layout,
		    struct buffer *out);

/* Write the patch that turns `from` into `to`. Returns how many entries it has. */
size_t document_write_patch(const struct document *from, const struct document *to,
			    struct json_writer *w, const char *member);
