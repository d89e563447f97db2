#include "rib/model/table.h"

#include <endian.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "base/text.h"
#include "rib/model/protocols.h"

#define INDEX_PREFIX "index:"

#define TABLE(table_name, kind, config, parser) \
	.name = (table_name), .key_kind = (kind), .config_size = sizeof(config), .parse = (parser)

#define SECTION(table_name, config, parser, keys) \
	TABLE(table_name, KEY_NONE, config, parser), .section_keys = (keys), .static_only = true

const struct table_type table_types[TABLE_COUNT] = {
	[TABLE_ROUTER] = {SECTION("router", struct router_config, parse_router, router_keys),
			  .merges_fields = true},
	[TABLE_VRFS] = {TABLE("vrfs", KEY_NAME, struct vrf_config, parse_vrf), .static_only = true,
			.entries_max = VRF_MAX},
	[TABLE_PORTS] = {TABLE("ports", KEY_NAME, struct port_config, parse_port),
			 .static_only = true, .entries_max = PORT_MAX},
	[TABLE_NEXTHOPS] = {TABLE("nexthops", KEY_NAME, struct nexthop_config, parse_nexthop)},
	[TABLE_NODES] = {TABLE("nodes", KEY_NAME, struct node_config, parse_node),
			 .merges_fields = true},
	[TABLE_SIDS] = {TABLE("sids", KEY_SID, struct sid_config, parse_sid),
			.merges_fields = true},
	[TABLE_LABELS] = {TABLE("labels", KEY_LABEL, struct label_config, parse_label_entry)},
	[TABLE_POLICIES] = {TABLE("policies", KEY_NAME, struct policy_config, parse_policy)},
	[TABLE_ROUTES] = {TABLE("routes", KEY_ROUTE, struct route_config, parse_route)},
	[TABLE_SLICES] = {TABLE("slices", KEY_SLID, struct slice_config, parse_slice)},
	[TABLE_FLOWS] = {TABLE("flows", KEY_LABEL, struct flow_config, parse_flow)},
	[TABLE_CLASSIFIERS] = {TABLE("classifiers", KEY_NAME, struct classifier_config,
				     parse_classifier)},
	[TABLE_ISIS] = {SECTION("isis", struct isis_config, parse_isis, isis_keys)},
	[TABLE_OSPFV2] = {SECTION("ospfv2", struct ospf_config, parse_ospfv2, ospf_keys)},
	[TABLE_OSPFV3] = {SECTION("ospfv3", struct ospf_config, parse_ospfv3, ospf_keys)},
	[TABLE_BGP] = {SECTION("bgp", struct bgp_config, parse_bgp, bgp_keys)},
};

const char *table_name(enum table table)
{
	return table_types[table].name;
}

bool table_is_section(enum table table)
{
	return table_types[table].key_kind == KEY_NONE;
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
	case KEY_ROUTE:
		return route_key_parse(&place, place.key, &storage->route, key) &&
		       check_no_host_bits(place, &storage->route.prefix);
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

	if (kind == KEY_ROUTE)
		return route_key_format(key, text);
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
	if (!table_is_section(table))
		json_pointer_append(pointer, size, table_key_format(table, key, text));
	return pointer;
}

static uint32_t number_of(struct key key)
{
	uint32_t number;

	memcpy(&number, key.bytes, sizeof(number));
	return number;
}

int table_key_compare(enum table table, struct key a, struct key b)
{
	enum key_kind kind = table_types[table].key_kind;

	if (kind == KEY_LABEL || kind == KEY_SLID)
		return (number_of(a) > number_of(b)) - (number_of(a) < number_of(b));
	if (kind == KEY_ROUTE)
		return route_key_compare(a, b);

	int order = memcmp(a.bytes, b.bytes, MIN(a.size, b.size));

	return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

uint64_t table_key_rank(enum table table, struct key key)
{
	enum key_kind kind = table_types[table].key_kind;
	uint64_t lead_be = 0;

	if (kind == KEY_LABEL || kind == KEY_SLID)
		return number_of(key);
	if (kind == KEY_ROUTE && key.size > sizeof(struct ip_prefix)) /* it names a VRF */
		return UINT64_MAX;
	memcpy(&lead_be, key.bytes, MIN(key.size, sizeof(lead_be)));
	return be64toh(lead_be);
}
