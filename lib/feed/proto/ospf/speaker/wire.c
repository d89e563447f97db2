#include "feed/proto/ospf/speaker/wire.h"

#include <sys/param.h>

#include "net/headers.h"

#define LSA_CHECKSUM_AT 16
#define MAX_AGE_DIFFERENCE_S 900

struct flood_key lsa_key(uint16_t type, uint32_t id, uint32_t router)
{
	struct flood_key key = {0};

	store_be16(key.bytes, type);
	store_be32(key.bytes + 2, id);
	store_be32(key.bytes + 6, router);
	return key;
}

struct lsa_header lsa_read_header(struct cursor *cursor, enum igp igp)
{
	/* This router does not offer demand circuits (RFC 1793), so every LSA ages here. */
	uint16_t age_s = cursor_u16(cursor) & ~LSA_DO_NOT_AGE;
	struct lsa_header header = {.age_s = MIN(age_s, LSA_MAX_AGE_S)};

	header.type = cursor_u16(cursor) & (igp == IGP_OSPFV2 ? 0xff : 0xffff);
	header.id = cursor_u32(cursor);
	header.router = cursor_u32(cursor);
	header.flood.key = lsa_key(header.type, header.id, header.router);
	header.flood.sequence = lsa_flip_sequence(cursor_u32(cursor));
	header.flood.checksum = cursor_u16(cursor);
	header.flood.lifetime_ms = (LSA_MAX_AGE_S - header.age_s) * INT64_C(1000);
	header.size = cursor_u16(cursor);
	return header;
}

static const char *v2_opaque_name(uint8_t opaque_type)
{
	switch (opaque_type) {
	case V2_ROUTER_INFORMATION:
		return "router-information";
	case V2_EXTENDED_PREFIX:
		return "extended-prefix";
	case V2_EXTENDED_LINK:
		return "extended-link";
	default:
		return "opaque";
	}
}

const char *lsa_type_name(enum igp igp, const struct lsa_header *header)
{
	static const struct {
		uint16_t v2_type, v3_type;
		const char *v2, *v3, *extended;
	} names[] = {
		{V2_ROUTER_LSA, V3_ROUTER_LSA, "router", "router", "e-router"},
		{V2_NETWORK_LSA, V3_NETWORK_LSA, "network", "network", "e-network"},
		{V2_SUMMARY_LSA, V3_INTER_AREA_PREFIX_LSA, "summary", "inter-area-prefix",
		 "e-inter-area-prefix"},
		{V2_BOUNDARY_SUMMARY_LSA, V3_INTER_AREA_ROUTER_LSA, "asbr-summary",
		 "inter-area-router", "e-inter-area-router"},
		{V2_EXTERNAL_LSA, V3_EXTERNAL_LSA, "external", "external", "e-external"},
		{V2_NSSA_LSA, V3_NSSA_LSA, "nssa", "nssa", "e-nssa"},
		{0, V3_LINK_LSA, NULL, "link", "e-link"},
		{0, V3_INTRA_AREA_PREFIX_LSA, NULL, "intra-area-prefix", "e-intra-area-prefix"},
		{0, V3_ROUTER_INFORMATION_LSA, NULL, "router-information", "unknown"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (igp == IGP_OSPFV2 && header->type == names[i].v2_type)
			return names[i].v2;
		if (igp == IGP_OSPFV3 && header->type == names[i].v3_type)
			return names[i].v3;
		if (igp == IGP_OSPFV3 && header->type == (names[i].v3_type | V3_EXTENDED))
			return names[i].extended;
	}
	return igp == IGP_OSPFV2 ? v2_opaque_name(header->id >> 24) : "unknown";
}

static uint16_t age_of(const struct flood_entry *entry)
{
	return LSA_MAX_AGE_S - (flood_lifetime_ms(entry) + 999) / 1000;
}

struct lsa_header lsa_header_of(const struct flood_entry *entry, enum igp igp)
{
	struct fault fault = {0};
	struct cursor cursor = cursor_of(entry->bytes, entry->size, &fault);
	struct lsa_header header = lsa_read_header(&cursor, igp);

	header.age_s = age_of(entry);
	header.flood.lifetime_ms = flood_lifetime_ms(entry);
	return header;
}

void lsa_append(struct buffer *out, const struct flood_entry *entry, size_t size, uint16_t delay_s)
{
	buffer_append_be(out, MIN(age_of(entry) + delay_s, LSA_MAX_AGE_S), LSA_AGE_SIZE);
	buffer_append(out, entry->bytes + LSA_AGE_SIZE, size - LSA_AGE_SIZE);
}

int lsa_compare(const struct lsa_header *a, const struct lsa_header *b)
{
	if (a->flood.sequence != b->flood.sequence)
		return COMPARE(a->flood.sequence, b->flood.sequence);
	if (a->flood.checksum != b->flood.checksum)
		return COMPARE(a->flood.checksum, b->flood.checksum);
	if (a->age_s == LSA_MAX_AGE_S || b->age_s == LSA_MAX_AGE_S)
		return COMPARE(a->age_s, b->age_s);
	return abs(a->age_s - b->age_s) > MAX_AGE_DIFFERENCE_S ? COMPARE(b->age_s, a->age_s) : 0;
}

void lsa_seal(enum igp igp, struct flood_header *header, const uint8_t *body, size_t size,
	      struct buffer *lsa)
{
	uint16_t options = igp == IGP_OSPFV2 ? body[0] << 8 : 0;

	buffer_append_be(lsa, 0, LSA_AGE_SIZE);
	buffer_append_be(lsa, options | load_be16(header->key.bytes), 2);
	buffer_append(lsa, header->key.bytes + 2, 8); /* the ID and the router */
	buffer_append_be(lsa, lsa_flip_sequence(header->sequence), 4);
	buffer_append_be(lsa, 0, 2);
	buffer_append_be(lsa, LSA_HEADER_SIZE + size - 1, 2);
	buffer_append(lsa, body + 1, size - 1);
	if (lsa->failed)
		return;

	uint8_t *bytes = (uint8_t *)lsa->data;

	checksum_fletcher_set(bytes + LSA_AGE_SIZE, lsa->size - LSA_AGE_SIZE,
			      LSA_CHECKSUM_AT - LSA_AGE_SIZE);
	header->checksum = load_be16(bytes + LSA_CHECKSUM_AT);
}
