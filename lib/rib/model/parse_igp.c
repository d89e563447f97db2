/* What `isis`, `ospfv2` and `ospfv3` have in common. */
#include "rib/model/parse_igp.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define METRIC_DEFAULT 10
#define RETRANSMIT_DEFAULT_S 5
#define EXTERNAL_METRIC_MAX 0xfffffe
#define KEY_FILE_LENGTH_MAX 1023

static enum key_algorithm parse_algorithm(struct json_value value,
					  const struct igp_grammar *grammar)
{
	static const char *const names[KEY_ALGORITHM_COUNT] = {
		"keyed-md5",	"hmac-md5",	"hmac-sha-1",	"hmac-sha-224",
		"hmac-sha-256", "hmac-sha-384", "hmac-sha-512",
	};
	const char *name = grammar->algorithms[json_read_choice(value, grammar->algorithms, 0)];
	enum key_algorithm algorithm = 0;

	while (algorithm + 1 < KEY_ALGORITHM_COUNT && strcmp(names[algorithm], name) != 0)
		algorithm++;
	return algorithm;
}

static void parse_igp_key(struct parser *p, struct json_value value,
			  const struct igp_grammar *grammar, struct igp_key_config *key)
{
	json_read_object(value, JSON_WORDS("id", "algorithm", "key_file"));

	struct json_value file = json_required(&value, "key_file");
	const char *path = json_read_string(file, "/");

	if (check_printable(file, path, KEY_FILE_LENGTH_MAX) && path[0] != '/')
		json_fail(file, "give the file's absolute path, not \"%s\"", path);
	key->key_file = parser_copy(p, path);
	key->id = json_read_uint(json_member(&value, "id"), 0, grammar->key_id_max, 1);
	if (grammar->defaults_to_sha_256 && !json_present(json_member(&value, "algorithm")))
		key->algorithm = KEY_HMAC_SHA_256;
	else
		key->algorithm = parse_algorithm(json_required(&value, "algorithm"), grammar);
}

struct igp_key_list parse_igp_keys(struct parser *p, struct json_value value,
				   const struct igp_grammar *grammar)
{
	size_t count = json_read_array(value, 0, IGP_KEYS_MAX);
	struct igp_key_config *keys = parser_alloc(p, count, sizeof(*keys));

	if (keys == NULL)
		return (struct igp_key_list){0};
	JSON_FOREACH (key, &value) {
		parse_igp_key(p, key, grammar, &keys[key.index]);
		for (size_t i = 0; i < key.index; i++)
			if (keys[i].id == keys[key.index].id)
				json_fail(key, "another key has the id %u", keys[i].id);
	}
	return (struct igp_key_list){count, keys};
}

static void parse_redistribution(struct parser *p, struct json_value value, bool into_ospf,
				 struct redistribution *rule)
{
	struct json_value list = json_member(&value, "prefixes");

	rule->enabled =
		json_read_object(value, into_ospf ? JSON_WORDS("prefixes", "external", "metric",
							       "metric_type", "tag")
						  : JSON_WORDS("prefixes", "external", "metric"));
	rule->external = json_read_bool(json_member(&value, "external"), false);
	rule->metric =
		json_read_uint(json_member(&value, "metric"), 0, EXTERNAL_METRIC_MAX, ABSENT);
	rule->is_type_1 = json_read_uint(json_member(&value, "metric_type"), 1, 2, 2) == 1;
	rule->tag = json_read_uint(json_member(&value, "tag"), 0, UINT32_MAX, 0);

	size_t count = json_read_array(list, 1, REDISTRIBUTE_PREFIXES_MAX);
	struct ip_prefix *prefixes = parser_alloc(p, count, sizeof(*prefixes));

	if (prefixes == NULL)
		return;
	JSON_FOREACH (prefix, &list)
		if (json_read_prefix(prefix, &prefixes[prefix.index]))
			check_no_host_bits(prefix, &prefixes[prefix.index]);
	rule->prefix_count = count;
	rule->prefixes = prefixes;
}

struct igp_common parse_igp_common(struct parser *p, struct json_value entry,
				   const struct igp_grammar *grammar)
{
	static const char *const sources[] = {"isis", "ospfv2", "ospfv3"};
	bool into_ospf = grammar->self != REDISTRIBUTE_ISIS;
	struct json_value rules = json_member(&entry, "redistribute");
	struct igp_common common = {
		.keys = parse_igp_keys(p, json_member(&entry, "keys"), grammar),
		.overload = json_read_bool(json_member(&entry, "overload"), false),
		.ti_lfa = json_read_bool(json_member(&entry, "ti_lfa"), true),
		.linux_routes = json_read_bool(json_member(&entry, "linux_routes"), true),
	};

	/* The two versions of OSPF share no address family, so neither takes the other's routes. */
	json_read_object(rules, into_ospf ? JSON_WORDS("isis") : JSON_WORDS("ospfv2", "ospfv3"));
	for (size_t i = 0; i < REDISTRIBUTE_SOURCE_COUNT; i++)
		parse_redistribution(p, json_member(&rules, sources[i]), into_ospf,
				     &common.redistribute[i]);
	return common;
}

static void check_port(struct parser *p, struct json_value value,
		       const struct igp_port_config *earlier)
{
	const struct record *record = parser_refer(p, value, TABLE_PORTS, value.key);

	if (record == NULL)
		return;

	const struct port_config *port = (const void *)record->entries->config;

	if (port->vrf != NULL)
		json_fail(value, "port \"%s\" is in VRF \"%s\"; an IGP runs only outside the VRFs",
			  value.key, port->vrf);
	for (size_t i = 0; i < value.index; i++)
		if (strcmp(earlier[i].port, value.key) == 0)
			json_fail(value, "the key \"%s\" is repeated", value.key);
}

static void parse_timers(struct json_value value, const struct igp_grammar *grammar,
			 struct igp_port_config *port)
{
	struct json_value dead = json_member(&value, "dead_s");

	port->hello_s =
		json_read_uint(json_member(&value, "hello_s"), 1, UINT16_MAX - 1, grammar->hello_s);
	port->dead_s = json_read_uint(dead, 2, UINT16_MAX,
				      MIN(port->hello_s * grammar->hellos_per_dead, UINT16_MAX));
	if (port->dead_s <= port->hello_s)
		json_fail(dead, "\"dead_s\" must be longer than \"hello_s\", which is %u",
			  port->hello_s);
}

static void parse_igp_port(struct parser *p, struct json_value value,
			   const struct igp_grammar *grammar, struct igp_port_config *port)
{
	struct json_value keys = json_member(&value, "keys");

	json_read_object(value, grammar->port_keys);
	check_description(&value);
	port->port = parser_copy(p, value.key);
	port->point_to_point = json_read_choice(json_member(&value, "network"),
						JSON_WORDS("broadcast", "point-to-point"), 0) == 1;
	port->passive = json_read_bool(json_member(&value, "passive"), false);
	port->metric = json_read_uint(json_member(&value, "metric"), 1, grammar->metric_max,
				      METRIC_DEFAULT);
	port->bfd = parse_bfd(json_member(&value, "bfd"));
	port->priority = json_read_uint(json_member(&value, "priority"), 0, grammar->priority_max,
					grammar->priority);
	port->retransmit_s = RETRANSMIT_DEFAULT_S;
	if (json_present(keys))
		port->keys = parse_igp_keys(p, keys, grammar);
	parse_timers(value, grammar, port);
	if (grammar->parse_port != NULL)
		grammar->parse_port(p, value, port);
}

static int by_port_name(const void *a, const void *b)
{
	return strcmp(((const struct igp_port_config *)a)->port,
		      ((const struct igp_port_config *)b)->port);
}

struct igp_port_list parse_igp_ports(struct parser *p, struct json_value value,
				     const struct igp_grammar *grammar,
				     const struct igp_common *common)
{
	size_t count = parse_keyed_object(value, PORT_MAX);
	struct igp_port_config *ports = parser_alloc(p, count, sizeof(*ports));

	if (ports == NULL)
		return (struct igp_port_list){0};
	JSON_FOREACH (port, &value) {
		check_port(p, port, ports);
		ports[port.index].keys = common->keys;
		parse_igp_port(p, port, grammar, &ports[port.index]);
	}
	if (p->reader.status == 0)
		qsort(ports, count, sizeof(*ports), by_port_name);
	return (struct igp_port_list){count, ports};
}
