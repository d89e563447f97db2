#include "rib/model/table.h"

#include <endian.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/text.h"

#define INDEX_PREFIX "index:"

#define TABLE(table_name, kind, config, parser) \
	.name = (table_name), .key_kind = (kind), .config_size = sizeof(config), .parse = (parser)

const struct table_type table_types[TABLE_COUNT] = {
	[TABLE_ROUTER] = {TABLE("router", KEY_NONE, struct router_config, parse_router),
			  .static_only = true, .merges_fields = true},
	[TABLE_PORTS] = {TABLE("ports", KEY_NAME, struct port_config, parse_port),
			 .static_only = true},
	[TABLE_NEXTHOPS] = {TABLE("nexthops", KEY_NAME, struct nexthop_config, parse_nexthop)},
	[TABLE_NODES] = {TABLE("nodes", KEY_NAME, struct node_config, parse_node),
			 .merges_fields = true},
	[TABLE_SIDS] = {TABLE("sids", KEY_SID, struct sid_config, parse_sid),
			.merges_fields = true},
	[TABLE_LABELS] = {TABLE("labels", KEY_LABEL, struct label_config, parse_label_entry)},
	[TABLE_POLICIES] = {TABLE("policies", KEY_NAME, struct policy_config, parse_policy)},
	[TABLE_ROUTES] = {TABLE("routes", KEY_PREFIX, struct route_config, parse_route)},
	[TABLE_SLICES] = {TABLE("slices", KEY_SLID, struct slice_config, parse_slice)},
	[TABLE_FLOWS] = {TABLE("flows", KEY_LABEL, struct flow_config, parse_flow)},
	[TABLE_CLASSIFIERS] = {TABLE("classifiers", KEY_NAME, struct classifier_config,
				     parse_classifier)},
};

const char *table_name(enum table table)
{
	return table_types[table].name;
}

int table_by_name(const char *name, enum table *table)
{
	for (enum table each = 0; each < TABLE_COUNT; each++) {
		if (strcmp(name, table_name(each)) == 0) {
			*table = each;
			return 0;
		}
	}
	return -ENOENT;
}

static bool parse_number(struct json_value place, const char *text, uint32_t min, uint32_t max,
			 const char *what, uint32_t *number)
{
	uint64_t value = 0;
	bool valid = text_to_uint(text, max, &value);

	*number = value;
	if (valid && value < min)
		return json_fail(place, "label %u is reserved; use %u to %u", *number, min, max);
	return valid || json_fail(place, "\"%s\" is not %s; use %u to %u", text, what, min, max);
}

static bool parse_label(struct json_value place, const char *text, const char *what,
			uint32_t *label)
{
	return parse_number(place, text, LABEL_UNRESERVED_MIN, LABEL_MAX, what, label);
}

static bool parse_sid_key(struct json_value place, char text[KEY_TEXT_SIZE])
{
	const char *slash = strrchr(place.key, '/');
	size_t lead = 0;
	uint32_t number;

	if (slash != NULL) {
		lead = slash + 1 - place.key;
		snprintf(text, KEY_TEXT_SIZE, "%.*s", (int)lead - 1, place.key);
		if (!check_name(place, text, false) ||
		    !parse_label(place, slash + 1, "a label", &number))
			return false;
	} else if (strncmp(place.key, INDEX_PREFIX, strlen(INDEX_PREFIX)) == 0) {
		lead = strlen(INDEX_PREFIX);
		if (!parse_number(place, place.key + lead, 0, LABEL_MAX, "an index", &number))
			return false;
	} else if (!parse_label(place, place.key, "NODE/LABEL, index:N or a label", &number)) {
		return false;
	}
	snprintf(text, KEY_TEXT_SIZE, "%.*s%u", (int)lead, place.key, number);
	return true;
}

static bool parse_prefix_key(struct json_value place, struct ip_prefix *prefix)
{
	if (ip_prefix_parse(place.key, prefix) == 0)
		return check_no_host_bits(place, prefix);
	if (ip_address_parse(place.key, &prefix->address) == 0)
		return json_fail(place, "a prefix needs a length; did you mean %s/%u?", place.key,
				 ip_family_bits(prefix->address.family));
	return json_fail(place, "\"%s\" is not a prefix like 192.0.2.0/24 or 2001:db8::/32",
			 place.key);
}

bool table_key_parse(enum table table, struct json_value place, bool live,
		     union key_storage *storage, struct key *key)
{
	switch (table_types[table].key_kind) {
	case KEY_LABEL:
		*key = KEY_OF(storage->number);
		return parse_label(place, place.key, "a label", &storage->number);
	case KEY_SLID:
		*key = KEY_OF(storage->number);
		return parse_number(place, place.key, 0, SLID_MAX, "a SLID", &storage->number);
	case KEY_PREFIX:
		*key = KEY_OF(storage->prefix);
		return parse_prefix_key(place, &storage->prefix);
	case KEY_SID:
		if (!parse_sid_key(place, storage->text))
			return false;
		*key = KEY_OF_NAME(storage->text);
		return true;
	default:
		*key = KEY_OF_NAME(place.key);
		return check_name(place, place.key, live);
	}
}

char *table_key_format(enum table table, struct key key, char text[KEY_TEXT_SIZE])
{
	enum key_kind kind = table_types[table].key_kind;
	uint32_t number;

	if (kind == KEY_PREFIX)
		return ip_prefix_format(key.bytes, text);
	if (kind == KEY_LABEL || kind == KEY_SLID) {
		memcpy(&number, key.bytes, sizeof(number));
		snprintf(text, KEY_TEXT_SIZE, "%u", number);
	} else {
		snprintf(text, KEY_TEXT_SIZE, "%.*s", (int)key.size,
			 key.size > 0 ? (const char *)key.bytes : "");
	}
	return text;
}

char *table_entry_pointer(enum table table, struct key key, char *pointer, size_t size)
{
	char text[KEY_TEXT_SIZE];

	pointer[0] = '\0';
	json_pointer_append(pointer, size, table_name(table));
	if (table != TABLE_ROUTER)
		json_pointer_append(pointer, size, table_key_format(table, key, text));
	return pointer;
}

uint64_t table_key_rank(enum table table, struct key key)
{
	enum key_kind kind = table_types[table].key_kind;
	uint64_t lead_be = 0;

	if (kind == KEY_LABEL || kind == KEY_SLID)
		return *(const uint32_t *)key.bytes;
	memcpy(&lead_be, key.bytes, MIN(key.size, sizeof(lead_be)));
	return be64toh(lead_be);
}
