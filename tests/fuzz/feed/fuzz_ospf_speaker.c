/*
 * Three real OSPF speakers form their adjacencies, and the input damages what the second sends to
 * the first. So every state is reached with packets that are almost right. The first byte chooses
 * the version and the kind of network; each edit then is
 *
 *	packets to let pass(1), what to do(1), offset(1), count(1), bytes(count)
 *
 * Checksums are repaired unless the edit says otherwise. When the input ends, the adjacency has to
 * become full again.
 */
#include "feed/proto/ospf/speaker/speaker.h"
#include "feed/proto/ospf/speaker/wire.h"
#include "fuzz/feed/fuzz.h"
#include "net/headers.h"
#include "rig/network.h"

#include <sys/param.h>

#define PACKET_SIZE_MAX 2048

enum {
	SETUP_V3 = 0x01,
	SETUP_LAN = 0x02,
	SETUP_NSSA = 0x04,
	SETUP_KEYS = 0x08,
};

enum {
	EDIT_KEEP_ORIGINAL = 0x01, /* the damaged packet comes as well, not instead */
	EDIT_RESIZE = 0x02,	   /* it ends after the new bytes */
	EDIT_NO_REPAIR = 0x04,
	EDIT_FAR = 0x08, /* 256 bytes further on */
};

static struct fault input_fault;
static struct cursor input;
static unsigned int packets_to_pass;

static void repair(uint8_t *packet, const struct link_packet *link)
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

static bool damage(struct sim_router *sender, const struct link_packet *original)
{
	if (sender->number != 2 || original->port != 1 || !cursor_has_more(&input) ||
	    packets_to_pass-- > 0)
		return true;

	uint8_t edit = cursor_u8(&input);
	size_t offset = cursor_u8(&input) + (edit & EDIT_FAR ? 256 : 0);
	size_t count = cursor_u8(&input);
	struct link_packet link = *original;
	uint8_t whole[PACKET_SIZE_MAX] = {0};

	memcpy(whole, original->bytes, MIN(original->size, sizeof(whole)));
	cursor_copy(&input, whole + offset, count);
	link.size = edit & EDIT_RESIZE ? offset + count : MIN(original->size, sizeof(whole));
	link.peer = sender->ports[0].mac;
	if (!(edit & EDIT_NO_REPAIR))
		repair(whole, &link);

	/* A block of its own, so that reading past its end is caught. */
	uint8_t *exact = malloc(link.size);

	link.bytes = memcpy(exact, whole, link.size);
	network_deliver(sender->network->routers.items[0], &link);
	free(exact);
	packets_to_pass = cursor_u8(&input) % 8;
	return edit & EDIT_KEEP_ORIGINAL;
}

static struct network *build(uint8_t setup)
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
	network->filter = damage;
	network->route = network_offer_routes;
	return network;
}

static bool is_full(const struct sim_router *router)
{
	cJSON *rows = network_status(router, STATUS_ADJACENCIES);
	const cJSON *state = cJSON_GetObjectItem(cJSON_GetArrayItem(rows, 0), "state");
	bool full = cJSON_GetArraySize(rows) == 1 && strcmp(state->valuestring, "full") == 0;

	cJSON_Delete(rows);
	return full;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	input_fault = (struct fault){0};
	input = cursor_of(data, size, &input_fault);

	struct network *network = build(cursor_u8(&input));

	packets_to_pass = cursor_u8(&input) % 32;
	network_start_all(network);
	for (int seconds = 0; seconds < 60 && cursor_has_more(&input); seconds++)
		network_run(network, 1000);
	input.left = 0;
	network_run(network, 20000);
	if (!is_full(network->routers.items[1]))
		abort();
	network_destroy(network);
	return 0;
}
