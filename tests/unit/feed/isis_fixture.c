#include "unit/feed/isis_fixture.h"

#include <openssl/hmac.h>
#include <stdio.h>

#include "feed/proto/isis/speaker/speaker.h"
#include "net/headers.h"

int run_isis_tests(const struct CMUnitTest *tests, size_t count)
{
	tested_class = &isis_class;
	return _cmocka_run_group_tests("isis", tests, count, NULL, NULL);
}

void reconfigure(unsigned int number)
{
	network_configure(router(number));
	if (net->route != NULL)
		net->route(router(number));
	network_run(net, SECONDS(20));
}

static bool has_text(const cJSON *row, const char *member, const char *text)
{
	return strcmp(cJSON_GetObjectItem(row, member)->valuestring, text) == 0;
}

static double number_of(const cJSON *row, const char *member)
{
	return cJSON_GetObjectItem(row, member)->valuedouble;
}

unsigned int levels_up(unsigned int at, unsigned int neighbor)
{
	cJSON *rows = network_status(router(at), STATUS_ADJACENCIES);
	unsigned int levels = 0;
	const cJSON *row;
	char id[NODE_ID_TEXT_SIZE];

	snprintf(id, sizeof(id), "0000.0000.%04x", neighbor);
	cJSON_ArrayForEach (row, rows)
		if (has_text(row, "neighbor", id) && has_text(row, "state", "up"))
			levels |= (unsigned int)number_of(row, "level");
	cJSON_Delete(rows);
	return levels;
}

struct held_lsp held_fragment(unsigned int at, unsigned int origin, unsigned int pseudonode,
			      unsigned int fragment)
{
	cJSON *rows = network_status(router(at), STATUS_DATABASE);
	struct held_lsp lsp = {0};
	const cJSON *row;
	char id[NODE_ID_TEXT_SIZE];

	snprintf(id, sizeof(id), "0000.0000.%04x.%02x-%02x", origin, pseudonode, fragment);
	cJSON_ArrayForEach (row, rows)
		if (has_text(row, "id", id))
			lsp = (struct held_lsp){
				.sequence = (uint32_t)number_of(row, "sequence"),
				.checksum = (uint16_t)number_of(row, "checksum"),
				.size = (size_t)number_of(row, "size"),
				.purged = cJSON_IsTrue(cJSON_GetObjectItem(row, "purged")),
				.overloaded = cJSON_IsTrue(cJSON_GetObjectItem(row, "overloaded")),
			};
	cJSON_Delete(rows);
	return lsp;
}

struct learnt_route route_to(unsigned int at, struct ip_prefix prefix)
{
	return network_route_to(router(at), prefix);
}

struct learnt_route route_to_loopback(unsigned int at, unsigned int owner, enum ip_family family)
{
	return route_to(at, router(owner)->loopbacks[family].prefix);
}

/* ISO 10589 section 9.9 and RFC 5304 section 2, without the speaker's own encoder. */
void inject(unsigned int at, size_t port, struct foreign_lsp lsp)
{
	const struct sim_link *link = router(at)->links[port].link;
	const struct sim_member *from = &link->members[link->members[0].router == router(at)];
	uint8_t pdu[1500] = {0x83, 27, 1, 0, lsp.is_level_1 ? 18 : 20, 1, 0, 0, [26] = 3};
	size_t tlvs_at = lsp.secret != NULL ? 27 + 19 : 27;
	size_t size = tlvs_at + lsp.tlvs_size;

	store_be16(pdu + 8, size);
	store_be16(pdu + 16, lsp.origin);
	pdu[19] = lsp.fragment;
	store_be32(pdu + 20, lsp.sequence);
	if (lsp.tlvs_size > 0)
		memcpy(pdu + tlvs_at, lsp.tlvs, lsp.tlvs_size);
	if (lsp.secret != NULL) {
		memcpy(pdu + 27, (uint8_t[]){10, 17, 54}, 3);
		HMAC(EVP_md5(), lsp.secret, (int)strlen(lsp.secret), pdu, size, pdu + 30, NULL);
	}
	store_be16(pdu + 10, lsp.lifetime_s);
	checksum_fletcher_set(pdu + 12, size - 12, 12);
	pdu[size - 1] ^= lsp.is_corrupt;
	network_deliver(router(at),
			&(struct link_packet){.igp = IGP_ISIS,
					      .port = port + 1,
					      .peer = from->router->ports[from->port].mac,
					      .bytes = pdu,
					      .size = size});
}
