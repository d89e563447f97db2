/* The first byte of the input chooses the kind of IS-IS network. The first router is a border. */
#include "feed/proto/isis/codes.h"
#include "feed/proto/isis/speaker/speaker.h"
#include "fuzz/feed/speaker.h"
#include "net/headers.h"

enum {
	SETUP_LEVEL_1 = 0x01,
	SETUP_LAN = 0x02,
	SETUP_TOPOLOGY = 0x04,
	SETUP_KEYS = 0x08,
	SETUP_MD5 = 0x10,
	SETUP_FIRST_IS_DIS = 0x20,
};

void fuzz_repair(uint8_t *packet, const struct link_packet *link)
{
	uint8_t type = packet[PDU_TYPE_AT];

	store_be16(packet + (type <= POINT_TO_POINT_HELLO ? HELLO_LENGTH_AT : COMMON_HEADER_SIZE),
		   link->size);
	if ((type == LSP_LEVEL_1 || type == LSP_LEVEL_2) && link->size >= LSP_HEADER_SIZE)
		checksum_fletcher_set(packet + LSP_ID_AT, link->size - LSP_ID_AT,
				      LSP_CHECKSUM_AT - LSP_ID_AT);
}

struct network *fuzz_build(uint8_t setup)
{
	static const struct igp_key_config keys[] = {{1, KEY_HMAC_SHA_256, "/key"},
						     {1, KEY_HMAC_MD5, "/key"}};
	static const struct secret secret = {"/key", (const uint8_t *)"secret", 6};
	static const struct ip_prefix everything[] = {{{.family = IP_V4}, 0},
						      {{.family = IP_V6}, 0}};
	struct igp_key_list key_list = {setup & SETUP_KEYS ? 1 : 0,
					&keys[setup & SETUP_MD5 ? 1 : 0]};
	struct network *network = network_create(&isis_class, 1);
	struct sim_router *r[3];

	for (size_t i = 0; i < ARRAY_SIZE(r); i++) {
		r[i] = network_add_router(network);
		r[i]->isis.ipv6_topology = setup & SETUP_TOPOLOGY;
		r[i]->isis.common.keys = key_list;
		r[i]->config.secrets = &secret;
		r[i]->config.secret_count = 1;
	}
	if (setup & SETUP_LAN)
		network_add_lan(r, 2);
	else
		network_connect(r[0], r[1]);
	network_connect(r[0], r[2]);
	r[0]->igp_ports[0].keys = r[1]->igp_ports[0].keys = key_list;
	r[0]->igp_ports[0].priority = setup & SETUP_FIRST_IS_DIS ? 2 : 0;
	r[0]->isis.levels = ISIS_LEVELS_BOTH;
	r[0]->isis.leaks = everything;
	r[0]->isis.leak_count = ARRAY_SIZE(everything);
	r[setup & SETUP_LEVEL_1 ? 1 : 2]->isis.levels = ISIS_LEVELS_1;
	return network;
}
