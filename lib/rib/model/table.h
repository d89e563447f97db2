/* What sets the tables apart, and their keys. Private to this folder. */
#pragma once

#include "rib/model/parser.h"

enum key_kind {
	KEY_NONE,
	KEY_NAME,
	KEY_SID,
	KEY_LABEL,
	KEY_SLID,
	KEY_PREFIX,
};

struct table_type {
	const char *name;
	size_t config_size;
	entry_parser *parse;
	enum key_kind key_kind;
	bool static_only;
	bool merges_fields;
};

extern const struct table_type table_types[TABLE_COUNT];

union key_storage {
	uint32_t number;
	struct ip_prefix prefix;
	char text[KEY_TEXT_SIZE];
};

/* Parse the key that `place` stands under. All spellings of a key give the same bytes. */
bool table_key_parse(enum table table, struct json_value place, bool live,
		     union key_storage *storage, struct key *key);

/* Keys sort by this number, then by their bytes. */
uint64_t table_key_rank(enum table table, struct key key);
