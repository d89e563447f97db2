/* What the LSAs of both OSPF versions share: RFC 5642, 7770, 8476, 8665, 8666 and 9084. */
#include "feed/proto/ospf/lsa.h"

enum {
	INFORMATION_HOSTNAME = 7,
	INFORMATION_ALGORITHMS = 8,
	INFORMATION_SRGB_RANGE = 9,
	INFORMATION_NODE_MSD = 12,
	INFORMATION_MAPPING_PREFERENCE = 15,
};

enum {
	V2_PREFIX_SID = 2,
	V2_SOURCE_ROUTER_ID = 4,
	V3_IPV6_FORWARDING_ADDRESS = 1,
	V3_IPV4_FORWARDING_ADDRESS = 2,
	V3_ROUTE_TAG = 3,
	V3_PREFIX_SID = 4,
	V3_SOURCE_ROUTER_ID = 27,
};

/* RFC 8665 gives the SID/Label sub-TLV type 1 and RFC 8666 type 7; OSPFv3 routers send either. */
#define V2_SID_LABEL 1
#define V3_SID_LABEL 7

struct ip_address ospf_address_of(uint32_t id)
{
	return (struct ip_address){IP_V4, {id >> 24, id >> 16 & 0xff, id >> 8 & 0xff, id & 0xff}};
}

void ospf_set_route(struct prefix *prefix, enum route_type type, uint32_t metric)
{
	prefix->metric = metric;
	prefix->type = metric < OSPF_METRIC_INFINITY ? type : ROUTE_NONE;
	prefix->leaked = type != ROUTE_INTRA_AREA;
	prefix->is_external = type == ROUTE_EXTERNAL_1 || type == ROUTE_EXTERNAL_2;
}

void ospf_add_summary(struct advert *advert, struct node_id to, uint32_t metric)
{
	if (metric < OSPF_METRIC_INFINITY)
		VECTOR_PUSH(advert->links,
			    (struct link){.to = to, .metric = metric, .summary = true});
}

static void decode_range_of_srgb(struct cursor tlv, struct capabilities *capabilities)
{
	uint32_t size = cursor_u24(&tlv);
	struct cursor value;

	cursor_skip(&tlv, 1);
	while (cursor_next_tlv(&tlv, TLV_OSPF, &value)) {
		if (value.type == V2_SID_LABEL || value.type == V3_SID_LABEL) {
			decode_srgb_range(size, value, capabilities);
			return;
		}
	}
	cursor_fail(&tlv, "an SRGB range has no first label");
}

void ospf_decode_router_information(struct decoder *decoder, struct cursor tlvs,
				    struct advert *advert)
{
	struct capabilities capabilities = {0};
	bool has_msd = false;
	struct cursor value;

	while (cursor_next_tlv(&tlvs, TLV_OSPF, &value)) {
		if (value.type == INFORMATION_HOSTNAME) {
			advert_set_name(advert, value);
		} else if (value.type == INFORMATION_ALGORITHMS) {
			decode_algorithms(value, &capabilities);
		} else if (value.type == INFORMATION_SRGB_RANGE) {
			decode_range_of_srgb(value, &capabilities);
		} else if (value.type == INFORMATION_MAPPING_PREFERENCE) {
			capabilities.mapping_preference = (struct depth){true, cursor_u8(&value)};
		} else if (value.type == INFORMATION_NODE_MSD && !has_msd) {
			decode_node_msd(decoder, advert->node.igp, value, &capabilities);
			has_msd = true;
		}
	}
	decode_srgb_end(decoder, &capabilities);
	advert_add_capabilities(advert, &capabilities);
}

void ospf_decode_attached_routers(struct cursor routers, struct advert *advert)
{
	while (cursor_has_more(&routers)) {
		struct link link = {
			.to = node_id_read(&routers, advert->node.igp, OSPF_ROUTER_ID_SIZE)};

		VECTOR_PUSH(advert->links, link);
	}
}

void ospf_decode_adjacency(struct decoder *decoder, struct cursor value, bool on_lan,
			   const struct link *link, struct advert *advert)
{
	struct adjacency adjacency = {.link = *link};
	uint8_t flags = cursor_u8(&value);

	cursor_skip(&value, 3);
	if (on_lan)
		adjacency.neighbor = node_id_read(&value, advert->node.igp, OSPF_ROUTER_ID_SIZE);
	if (decode_adjacency_sid(decoder, advert->node.igp, flags, value, &adjacency))
		VECTOR_PUSH(advert->adjacencies, adjacency);
}

/* False unless `value` is a usable Prefix-SID of the default topology. */
static bool read_prefix_sid(struct decoder *decoder, enum igp igp, struct cursor value,
			    struct prefix_sid *sid)
{
	uint8_t fields[4];

	if (value.type != (igp == IGP_OSPFV2 ? V2_PREFIX_SID : V3_PREFIX_SID))
		return false;

	/* Flags, reserved, topology, algorithm in OSPFv2; flags, algorithm, reserved in OSPFv3. */
	cursor_copy(&value, fields, sizeof(fields));
	if (igp == IGP_OSPFV2 && fields[2] != 0)
		return false;
	return decode_prefix_sid(decoder, igp, fields[0], fields[igp == IGP_OSPFV2 ? 3 : 1], value,
				 sid);
}

/* RFC 8665 section 5: several SIDs for one prefix and algorithm are all ignored. */
static void drop_rival_sids(struct decoder *decoder, struct advert *advert, size_t first)
{
	unsigned int per_algorithm[UINT8_MAX + 1] = {0};
	size_t kept = first;

	for (size_t i = first; i < advert->sids.count; i++)
		per_algorithm[advert->sids.items[i].algorithm]++;
	for (size_t i = first; i < advert->sids.count; i++)
		if (per_algorithm[advert->sids.items[i].algorithm] == 1)
			advert->sids.items[kept++] = advert->sids.items[i];
	if (kept < advert->sids.count)
		pdu_log_warning(&decoder->log,
				"a prefix has several SIDs for one algorithm; all are ignored");
	advert->sids.count = kept;
}

/* RFC 8362 sections 3.10 to 3.12. */
static void read_external_sub_tlv(struct cursor value, struct prefix *prefix)
{
	enum ip_family family = prefix->ip.address.family;

	if (value.type == V3_ROUTE_TAG)
		prefix->tag = cursor_u32(&value);
	else if (value.type ==
		 (family == IP_V6 ? V3_IPV6_FORWARDING_ADDRESS : V3_IPV4_FORWARDING_ADDRESS))
		prefix->forwarding = cursor_address(&value, family);
}

void ospf_decode_prefix(struct decoder *decoder, struct cursor sub_tlvs, struct prefix prefix,
			struct advert *advert)
{
	enum igp igp = advert->node.igp;
	size_t first_sid = advert->sids.count;
	struct prefix_sid sid;
	struct cursor value;

	while (cursor_next_tlv(&sub_tlvs, TLV_OSPF, &value)) {
		if (value.type == (igp == IGP_OSPFV2 ? V2_SOURCE_ROUTER_ID : V3_SOURCE_ROUTER_ID))
			prefix.source = cursor_address(&value, IP_V4);
		else if (read_prefix_sid(decoder, igp, value, &sid))
			VECTOR_PUSH(advert->sids, sid);
		else if (igp == IGP_OSPFV3 && prefix.is_external)
			read_external_sub_tlv(value, &prefix);
	}
	drop_rival_sids(decoder, advert, first_sid);
	advert_add_prefix(advert, prefix);
}

void ospf_decode_range(struct decoder *decoder, struct cursor value, struct advert *advert)
{
	enum igp igp = advert->node.igp;
	uint8_t length = cursor_u8(&value);
	enum ip_family family = cursor_u8(&value) == 0 ? IP_V4 : IP_V6;
	struct mapping mapping = {.count = cursor_u16(&value)};
	struct cursor sub_tlv;

	cursor_skip(&value, 4);
	mapping.first = cursor_prefix(&value, family, length, 4);
	if (igp == IGP_OSPFV2 && length == 0)
		cursor_skip(&value, 4);
	while (cursor_next_tlv(&value, TLV_OSPF, &sub_tlv))
		if (read_prefix_sid(decoder, igp, sub_tlv, &mapping.sid))
			VECTOR_PUSH(advert->mappings, mapping);
}
