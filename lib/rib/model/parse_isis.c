/* `isis`. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "rib/model/parse_igp.h"

/* RFC 5305 section 3 gives the highest metric, 2^24 - 1, to links that are not to be used. */
#define WIDE_METRIC_MAX 0xfffffe
#define LLC_HEADER_SIZE 3

/* Fragment 0 must hold the longest name, capabilities and authentication together. */
#define LSP_MTU_MIN 1024
#define LSP_LIFETIME_MIN_S 60

#define NET_SIZE_MAX (NET_AREA_SIZE_MAX + NET_SYSTEM_ID_SIZE + 1)
#define NET_SIZE_MIN (1 + NET_SYSTEM_ID_SIZE + 1)

/* Pairs of hexadecimal digits, with dots between any two pairs. Returns 0 for anything else. */
static size_t decode_net(const char *text, uint8_t bytes[NET_SIZE_MAX])
{
	size_t size = 0;

	for (; *text != '\0'; text += 2) {
		if (size > 0 && *text == '.')
			text++;
		if (size == NET_SIZE_MAX || !isxdigit((uint8_t)text[0]) ||
		    !isxdigit((uint8_t)text[1]))
			return 0;
		bytes[size++] = strtoul((char[]){text[0], text[1], '\0'}, NULL, 16);
	}
	return size;
}

static void parse_net(struct json_value value, struct isis_config *isis)
{
	const char *text = json_read_string(value, NULL);
	uint8_t bytes[NET_SIZE_MAX];
	size_t size = text != NULL ? decode_net(text, bytes) : 0;

	if (size < NET_SIZE_MIN) {
		json_fail_type(value, "a NET like 49.0001.0000.0000.0001.00");
		return;
	}
	if (bytes[size - 1] != 0)
		json_fail(value, "a NET ends in the selector 00, not %02x", bytes[size - 1]);
	isis->area_size = size - NET_SYSTEM_ID_SIZE - 1;
	memcpy(isis->area, bytes, isis->area_size);
	memcpy(isis->system_id, bytes + isis->area_size, NET_SYSTEM_ID_SIZE);
}

static unsigned int parse_lsp_mtu(const struct json_value *section)
{
	return json_read_uint(json_member(section, "lsp_mtu"), LSP_MTU_MIN, ISIS_LSP_MTU_MAX,
			      ISIS_LSP_MTU_MAX);
}

static enum isis_levels parse_levels(struct json_value value)
{
	return ISIS_LEVELS_1 + json_read_choice(value, JSON_WORDS("1", "2", "1-2"),
						ISIS_LEVELS_BOTH - ISIS_LEVELS_1);
}

/* The section's own keys have been checked by now, and are read again here. */
static void parse_isis_port(struct parser *p, struct json_value value, struct igp_port_config *port)
{
	const struct json_value *section = value.parent->parent;
	struct json_value level = json_member(&value, "level");
	const struct record *record = parser_refer(p, value, TABLE_PORTS, value.key);
	unsigned int lsp_mtu = parse_lsp_mtu(section);

	port->levels = json_present(level) ? parse_levels(level) : 0;
	if ((port->levels & ~parse_levels(json_member(section, "level"))) != 0)
		json_fail(level, "the router is not in that level; see its own \"level\"");
	if (record == NULL || port->passive)
		return;

	const struct port_config *config = (const void *)record->entries->config;

	if (config->mtu < lsp_mtu + LLC_HEADER_SIZE)
		json_fail(
			value,
			"the port's MTU, %u, is too small for LSPs of %u bytes; lower \"lsp_mtu\" on every router",
			config->mtu, lsp_mtu);
}

static void parse_leaks(struct parser *p, struct json_value value, struct isis_config *isis)
{
	size_t count = json_read_array(value, 0, REDISTRIBUTE_PREFIXES_MAX);
	struct ip_prefix *prefixes = parser_alloc(p, count, sizeof(*prefixes));

	if (count > 0 && isis->levels != ISIS_LEVELS_BOTH)
		json_fail(value, "only a router of level 1-2 can leak routes into level 1");
	if (prefixes == NULL)
		return;
	JSON_FOREACH (prefix, &value)
		if (json_read_prefix(prefix, &prefixes[prefix.index]))
			check_no_host_bits(prefix, &prefixes[prefix.index]);
	isis->leak_count = count;
	isis->leaks = prefixes;
}

const char *const isis_keys[] = {"net",
				 "level",
				 "ipv6_topology",
				 "leak",
				 "area_keys",
				 "hello_padding",
				 "purge_originator",
				 "lsp_mtu",
				 "lsp_lifetime_s",
				 IGP_KEYS,
				 NULL};

void parse_isis(struct parser *p, struct json_value entry, void *config)
{
	const struct igp_grammar grammar = {
		.self = REDISTRIBUTE_ISIS,
		.port_keys = JSON_WORDS(IGP_PORT_KEYS, "level"),
		.parse_port = parse_isis_port,
		.metric_max = WIDE_METRIC_MAX,
		.hello_s = 3,
		.hellos_per_dead = 10,
		.priority = 64,
		.priority_max = 127,
		.algorithms = JSON_WORDS("hmac-md5", "hmac-sha-1", "hmac-sha-224", "hmac-sha-256",
					 "hmac-sha-384", "hmac-sha-512"),
		.key_id_max = UINT16_MAX,
	};
	struct isis_config *isis = config;

	json_read_object(entry, isis_keys);
	parse_net(json_required(&entry, "net"), isis);
	isis->levels = parse_levels(json_member(&entry, "level"));
	isis->ipv6_topology = json_read_bool(json_member(&entry, "ipv6_topology"), false);
	isis->hello_padding = json_read_bool(json_member(&entry, "hello_padding"), true);
	isis->purge_originator = json_read_bool(json_member(&entry, "purge_originator"), false);
	isis->lsp_mtu = parse_lsp_mtu(&entry);
	isis->lsp_lifetime_s =
		json_read_uint(json_member(&entry, "lsp_lifetime_s"), LSP_LIFETIME_MIN_S,
			       UINT16_MAX, ISIS_LSP_LIFETIME_DEFAULT_S);
	isis->has_area_keys = json_present(json_member(&entry, "area_keys"));
	isis->area_keys = parse_igp_keys(p, json_member(&entry, "area_keys"), &grammar);
	parse_leaks(p, json_member(&entry, "leak"), isis);
	isis->common = parse_igp_common(p, entry, &grammar);
	isis->ports = parse_igp_ports(p, json_member(&entry, "ports"), &grammar, &isis->common);
}
