/* An entry that has been checked, but has no place in the model yet. Private to this folder. */
#pragma once

#include "rib/model/parser.h"

/* Starts with only `parser.reader` and `parser.model` set, and serves one entry after another. */
struct draft {
	struct parser parser;
	enum table table;
	struct json_value value;
	void *config;
	size_t parts_size; /* the config and what it points to */
	struct buffer text;
	struct buffer scratch;
};

/* Check `value`, whose tree must outlive the draft's use. */
bool draft_parse(struct draft *draft, enum table table, struct key key, struct json_value value);

/* `entry` may be NULL. */
bool draft_equals(const struct draft *draft, const struct entry *entry);

/* The entry for entry_add(), or NULL if memory ran out. */
struct entry *draft_build(struct draft *draft, struct model *model, struct txn *txn,
			  struct record *record, struct source *source);

void draft_free(struct draft *draft);

/* The entry's text as a tree for cJSON_Delete(); NULL, and an error, if memory ran out. */
cJSON *entry_tree(const struct entry *entry, struct json_reader *reader);
