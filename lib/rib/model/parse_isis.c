/* `isis`. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "rib/model/parse_igp.h"

/* RFC 5305 section 3 gives the highest metric, 2^24 - 1, to links that are not to be used. */
#define WIDE_METRIC_MAX 0xfffffe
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

const char *const isis_keys[] = {"net", "level", IGP_KEYS, NULL};

void parse_isis(struct parser *p, struct json_value entry, void *config)
{
	const struct igp_grammar grammar = {
		.self = REDISTRIBUTE_ISIS,
		.port_keys = JSON_WORDS(IGP_PORT_KEYS),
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
	isis->levels = ISIS_LEVELS_1 + json_read_choice(json_member(&entry, "level"),
							JSON_WORDS("1", "2", "1-2"),
							ISIS_LEVELS_BOTH - ISIS_LEVELS_1);
	isis->common = parse_igp_common(p, entry, &grammar);
	isis->ports = parse_igp_ports(p, json_member(&entry, "ports"), &grammar, &isis->common);
}
