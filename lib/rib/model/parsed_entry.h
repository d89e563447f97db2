/* An entry that has been checked, but has no place in the model yet. Private to this folder. */
#pragma once

#include "rib/model/parser.h"

/* Starts with only `parser.reader` and `parser.model` set, and serves one entry after another. */
struct parsed_entry {
	struct parser parser;
	enum table table;
	struct json_value value;
	void *config;
	size_t parts_size; /* the config and what it points to */
	struct buffer text;
	struct buffer scratch;
};

/* Check `value`, whose tree must outlive the use of `parsed`. */
bool entry_parse(struct parsed_entry *parsed, enum table table, struct key key,
		 struct json_value value);

/* `entry` may be NULL. */
bool parsed_entry_equals(const struct parsed_entry *parsed, const struct entry *entry);

/* The entry for entry_add(), or NULL if memory ran out. */
struct entry *parsed_entry_build(struct parsed_entry *parsed, struct model *model, struct txn *txn,
				 struct record *record, struct source *source);

void parsed_entry_free(struct parsed_entry *parsed);

/* The entry's text as a tree for cJSON_Delete(); NULL, and an error, if memory ran out. */
cJSON *entry_tree(const struct entry *entry, struct json_reader *reader);
