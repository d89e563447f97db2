/* What sets the tables apart, and their keys. Private to this folder. */
#pragma once

#include "rib/model/parser.h"
#include "rib/model/route_key.h"

enum key_kind {
	KEY_NONE,
	KEY_NAME,
	KEY_SID,
	KEY_LABEL,
	KEY_SLID,
	KEY_ROUTE,
};

struct table_type {
	const char *name;
	size_t config_size;
	entry_parser *parse;
	enum key_kind key_kind;
	const char *const *section_keys; /* a patch changes a section key by key */
	size_t entries_max;		 /* 0 for TABLE_ENTRIES_MAX */
	bool static_only;
	bool merges_fields;
};

extern const struct table_type table_types[TABLE_COUNT];

union key_storage {
	uint32_t number;
	struct route_key route;
	char text[KEY_TEXT_SIZE];
};

/* Parse the key that `place` stands under. All spellings of a key give the same bytes. */
bool table_key_parse(enum table table, struct json_value place, bool live,
		     union key_storage *storage, struct key *key);

/* A number that orders most keys as table_key_compare() does, and is equal for the rest. */
uint64_t table_key_rank(enum table table, struct key key);
