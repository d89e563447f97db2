#include "unit/feed/ospf_fixture.h"

#include <stdio.h>

#include "feed/proto/ospf/ospf.h"
#include "net/headers.h"

int run_for_both_versions(const struct CMUnitTest *tests, size_t count)
{
	int failed = 0;

	for (int version = 2; version <= 3; version++) {
		tested_class = version == 2 ? &ospfv2_class : &ospfv3_class;
		failed += _cmocka_run_group_tests(tested_class->name, tests, count, NULL, NULL);
	}
	return failed;
}

bool is_v2(void)
{
	return tested_class == &ospfv2_class;
}

static const char *text_of(const cJSON *row, const char *member)
{
	const char *text = cJSON_GetStringValue(cJSON_GetObjectItem(row, member));

	return text != NULL ? text : "";
}

static bool names(const cJSON *row, const char *member, unsigned int number)
{
	char id[IP_TEXT_SIZE];

	return strcmp(text_of(row, member),
		      ip_address_format(&router(number)->loopbacks[IP_V4].prefix.address, id)) == 0;
}

const char *adjacency(unsigned int at, unsigned int neighbor, const char *member)
{
	static char text[64];
	cJSON *rows = network_status(router(at), STATUS_ADJACENCIES);
	const cJSON *row;

	text[0] = '\0';
	cJSON_ArrayForEach (row, rows)
		if (names(row, "neighbor", neighbor))
			snprintf(text, sizeof(text), "%s", text_of(row, member));
	cJSON_Delete(rows);
	return text;
}

uint32_t router_lsa_sequence(unsigned int at, unsigned int origin)
{
	cJSON *rows = network_status(router(at), STATUS_DATABASE);
	const cJSON *row;
	uint32_t sequence = 0;

	cJSON_ArrayForEach (row, rows)
		if (names(row, "origin", origin) && strcmp(text_of(row, "type"), "router") == 0)
			sequence = (uint32_t)cJSON_GetObjectItem(row, "sequence")->valuedouble;
	cJSON_Delete(rows);
	return sequence;
}

size_t count_lsas(unsigned int at, unsigned int origin)
{
	cJSON *rows = network_status(router(at), STATUS_DATABASE);
	const cJSON *row;
	size_t count = 0;

	cJSON_ArrayForEach (row, rows)
		count += names(row, "origin", origin);
	cJSON_Delete(rows);
	return count;
}

void append_hex(struct buffer *out, const char *hex)
{
	for (hex += strspn(hex, " "); *hex != '\0'; hex += 2 + strspn(hex + 2, " "))
		buffer_append_be(out, strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16), 1);
}

void plant_lsa(unsigned int at, uint32_t area, unsigned int origin, uint16_t type, uint32_t id,
	       const char *body)
{
	struct buffer lsa = {0};
	struct advert advert = {0};

	buffer_append_be(&lsa, type, 4);
	buffer_append_be(&lsa, id, 4);
	buffer_append_be(&lsa, router(origin)->router.router_id, 4);
	append_hex(&lsa, "80000001 0000 0000");
	append_hex(&lsa, body != NULL ? body : "");

	struct stored_lsa stored = {net->class->igp, area, (const uint8_t *)lsa.data, lsa.size};

	assert_true(body == NULL || ospf_decode_stored(&router(at)->decoder, &stored, &advert));
	ospf_update_lsdb(&router(at)->decoder, &stored, body != NULL ? &advert : NULL);
	advert_clear(&advert);
	buffer_free(&lsa);
	net->route(router(at));
}

static void merge(struct heard *heard, const struct advert *advert, const struct prefix *prefix)
{
	struct prefix before = heard->prefix;

	if (prefix->type != ROUTE_NONE) {
		heard->is_routed = true;
		heard->prefix = *prefix;
	}
	heard->prefix.elc = before.elc > prefix->elc ? before.elc : prefix->elc;
	heard->prefix.flc = before.flc > prefix->flc ? before.flc : prefix->flc;
	heard->prefix.source = address_is_set(&prefix->source) ? prefix->source : before.source;
	if (prefix->sid_count > 0) {
		heard->has_sid = true;
		heard->sid = advert->sids.items[prefix->first_sid];
	}
}

struct heard heard_of_prefix(unsigned int at, unsigned int origin, struct ip_prefix ip)
{
	struct lsdb_snapshot snapshot = lsdb_snapshot(&router(at)->decoder.lsdb);
	struct heard heard = {0};

	VECTOR_FOREACH (advert, snapshot.adverts) {
		if (load_be32((*advert)->node.bytes) != router(origin)->router.router_id)
			continue;
		VECTOR_FOREACH (prefix, (*advert)->prefixes)
			if (memcmp(&prefix->ip, &ip, sizeof(ip)) == 0)
				merge(&heard, *advert, prefix);
	}
	free(snapshot.adverts.items);
	return heard;
}

struct heard heard_of(unsigned int at, unsigned int origin, unsigned int owner)
{
	enum ip_family family = is_v2() ? IP_V4 : IP_V6;

	return heard_of_prefix(at, origin,
			       owner != 0 ? router(owner)->loopbacks[family].prefix
					  : (struct ip_prefix){{.family = family}, 0});
}
