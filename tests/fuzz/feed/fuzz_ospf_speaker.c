/* The first byte of the input chooses the version of OSPF and the kind of network. */
#include "feed/proto/ospf/speaker/speaker.h"
#include "feed/proto/ospf/speaker/wire.h"
#include "fuzz/feed/speaker.h"
#include "net/headers.h"

enum {
	SETUP_V3 = 0x01,
	SETUP_LAN = 0x02,
	SETUP_NSSA = 0x04,
	SETUP_KEYS = 0x08,
};

void fuzz_repair(uint8_t *packet, const struct link_packet *link)
{
	size_t at = (link->igp == IGP_OSPFV2 ? OSPFV2_HEADER_SIZE : OSPFV3_HEADER_SIZE) + 4;

	if (link->size < at)
		return;
	while (packet[1] == OSPF_UPDATE && at + LSA_HEADER_SIZE <= link->size) {
		size_t size = load_be16(packet + at + 18);

		if (size < LSA_HEADER_SIZE || at + size > link->size)
			break;
		checksum_fletcher_set(packet + at + LSA_AGE_SIZE, size - LSA_AGE_SIZE, 14);
		at += size;
	}
	store_be16(packet + 2, link->size);
	store_be16(packet + 12, 0);
	store_be16(packet + 12,
		   ospf_checksum(packet, link->size, &link->source, &link->destination));
}

struct network *fuzz_build(uint8_t setup)
{
	static const struct ospf_area_config nssa = {1, AREA_NSSA, .default_metric = 1};
	static const struct igp_key_config key = {1, KEY_HMAC_SHA_256, "/key"};
	static const struct secret secret = {"/key", (const uint8_t *)"secret", 6};
	struct network *network =
		network_create(setup & SETUP_V3 ? &ospfv3_class : &ospfv2_class, 1);
	struct sim_router *r[3];

	for (size_t i = 0; i < ARRAY_SIZE(r); i++)
		r[i] = network_add_router(network);
	if (setup & SETUP_LAN)
		network_add_lan(r, 2);
	else
		network_connect(r[0], r[1]);
	network_connect(r[0], r[2]);
	for (size_t i = 0; i < 2; i++) {
		r[i]->ospf.areas = &nssa;
		r[i]->ospf.area_count = 1;
		r[i]->igp_ports[0].area = setup & SETUP_NSSA ? nssa.id : 0;
		r[i]->igp_ports[0].keys = (struct igp_key_list){setup & SETUP_KEYS ? 1 : 0, &key};
		r[i]->config.secrets = &secret;
		r[i]->config.secret_count = 1;
	}
	return network;
}
