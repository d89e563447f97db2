/* What the LSAs of both OSPF versions share: RFC 5642, 7770, 8476, 8665, 8666 and 9084. */
#include "feed/proto/ospf/lsa.h"

#include "net/headers.h"

enum {
	INFORMATION_HOSTNAME = 7,
	INFORMATION_ALGORITHMS = 8,
	INFORMATION_SRGB_RANGE = 9,
	INFORMATION_NODE_MSD = 12,
	INFORMATION_SRLB_RANGE = 14,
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

#define PREFERENCE_SIZE 4
#define LABEL_SIZE 3
#define INDEX_SIZE 4

/* The address families of a range (RFC 8666 section 5). OSPFv2 has only the first. */
#define FAMILY_IPV4 0
#define FAMILY_IPV6 1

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

void ospf_add_summary(struct advert *advert, struct node_id to, uint32_t metric, uint32_t options)
{
	if (metric < OSPF_METRIC_INFINITY)
		VECTOR_PUSH(advert->links, (struct link){.to = to,
							 .metric = metric,
							 .summary = true,
							 .options = options});
}

/* RFC 8665 section 3.2: a range with several first labels is ignored. */
static void decode_range_of_srgb(struct cursor tlv, struct capabilities *capabilities)
{
	uint32_t size = cursor_u24(&tlv);
	struct cursor value, first = {0};
	size_t count = 0;

	cursor_skip(&tlv, 1);
	while (cursor_next_tlv(&tlv, TLV_OSPF, &value)) {
		if (value.type == V2_SID_LABEL || value.type == V3_SID_LABEL) {
			first = value;
			count++;
		}
	}
	if (count == 0)
		cursor_fail(&tlv, "an SRGB range has no first label");
	else if (count == 1)
		decode_srgb_range(size, first, capabilities);
}

/* Nothing uses another router's SRLB, but a malformed one voids its LSA. */
static void check_range_of_srlb(struct cursor tlv)
{
	struct cursor value;

	cursor_skip(&tlv, 4);
	while (cursor_next_tlv(&tlv, TLV_OSPF, &value))
		if ((value.type == V2_SID_LABEL || value.type == V3_SID_LABEL) &&
		    value.left != INDEX_SIZE)
			cursor_expect(&value, LABEL_SIZE);
}

/* RFC 8665 section 3.4: the narrowest scope counts, and within it the lowest instance. */
static void decode_preference(const struct lsa *lsa, struct cursor value,
			      struct capabilities *capabilities)
{
	static const uint64_t widths[] = {[FLOODS_LINK] = 0, [FLOODS_AREA] = 1, [FLOODS_AS] = 2};

	cursor_expect(&value, PREFERENCE_SIZE);
	if (capabilities->mapping_preference.known)
		return;
	capabilities->mapping_preference = (struct depth){true, cursor_u8(&value)};
	capabilities->preference_rank = widths[lsa->scope] << 32 | lsa->id;
}

/* Of a repeated TLV the first counts: RFC 8665 sections 3.1 and 3.4, RFC 8476 section 2. */
void ospf_decode_router_information(struct decoder *decoder, const struct lsa *lsa,
				    struct advert *advert)
{
	struct capabilities capabilities = {0};
	bool has_msd = false, has_algorithms = false;
	struct cursor tlvs = lsa->body, value;

	while (cursor_next_tlv(&tlvs, TLV_OSPF, &value)) {
		if (value.type == INFORMATION_HOSTNAME) {
			advert_set_name(advert, value);
		} else if (value.type == INFORMATION_ALGORITHMS && !has_algorithms) {
			decode_algorithms(value, &capabilities);
			has_algorithms = true;
		} else if (value.type == INFORMATION_SRGB_RANGE) {
			decode_range_of_srgb(value, &capabilities);
		} else if (value.type == INFORMATION_SRLB_RANGE) {
			check_range_of_srlb(value);
		} else if (value.type == INFORMATION_MAPPING_PREFERENCE) {
			decode_preference(lsa, value, &capabilities);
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

/*
 * A SID of the wrong length voids its LSA (RFC 8665 section 9, RFC 8666 section 10). If its V and L
 * flags disagree, either length will do, and only the SID is ignored.
 */
static void check_sid_size(struct cursor *value, uint8_t flags, uint8_t value_and_local)
{
	uint8_t set = flags & value_and_local;

	if (set == 0 || (set != value_and_local && value->left == INDEX_SIZE))
		cursor_expect(value, INDEX_SIZE);
	else
		cursor_expect(value, LABEL_SIZE);
}

void ospf_decode_adjacency(struct decoder *decoder, struct cursor value, bool on_lan,
			   const struct link *link, struct advert *advert)
{
	struct adjacency adjacency = {.link = *link};
	uint8_t flags = cursor_u8(&value);

	cursor_skip(&value, 3);
	if (on_lan)
		adjacency.neighbor = node_id_read(&value, advert->node.igp, OSPF_ROUTER_ID_SIZE);
	check_sid_size(&value, flags, OSPF_ADJACENCY_VALUE_AND_LOCAL);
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
	check_sid_size(&value, fields[0], SID_VALUE_AND_LOCAL);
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

/* The first TLV of this type. False if there is none. */
static bool find_tlv(struct cursor tlvs, uint16_t type, struct cursor *value)
{
	while (cursor_next_tlv(&tlvs, TLV_OSPF, value))
		if (value->type == type)
			return true;
	return false;
}

/* RFC 8362 sections 3.10 to 3.12. */
static void read_external_sub_tlvs(struct cursor sub_tlvs, struct prefix *prefix)
{
	enum ip_family family = prefix->ip.address.family;
	struct cursor value;

	if (find_tlv(sub_tlvs, V3_ROUTE_TAG, &value))
		prefix->tag = cursor_u32(&value);
	if (find_tlv(sub_tlvs,
		     family == IP_V6 ? V3_IPV6_FORWARDING_ADDRESS : V3_IPV4_FORWARDING_ADDRESS,
		     &value))
		prefix->forwarding = cursor_address(&value, family);
}

/*
 * RFC 9084 section 2.1: 0 is no source, and within an area the source must be the advertiser. A
 * prefix that several routers own is given none, since no one of them speaks for the others.
 */
static struct ip_address read_source(struct cursor sub_tlvs, const struct prefix *prefix,
				     const struct node_id *advertiser)
{
	uint16_t type = advertiser->igp == IGP_OSPFV2 ? V2_SOURCE_ROUTER_ID : V3_SOURCE_ROUTER_ID;
	uint32_t source = 0;
	struct cursor value;

	while (cursor_next_tlv(&sub_tlvs, TLV_OSPF, &value)) {
		uint32_t id = value.type == type ? cursor_u32(&value) : 0;

		if (id == 0 || (!prefix->leaked && id != load_be32(advertiser->bytes)))
			continue;
		if (source != 0 && source != id)
			return (struct ip_address){0};
		source = id;
	}
	return source != 0 ? ospf_address_of(source) : (struct ip_address){0};
}

void ospf_decode_prefix(struct decoder *decoder, struct cursor sub_tlvs, struct prefix prefix,
			struct advert *advert)
{
	enum igp igp = advert->node.igp;
	size_t first_sid = advert->sids.count;
	struct prefix_sid sid;
	struct cursor value;

	prefix.source = read_source(sub_tlvs, &prefix, &advert->node);
	if (igp == IGP_OSPFV3 && prefix.is_external)
		read_external_sub_tlvs(sub_tlvs, &prefix);
	while (cursor_next_tlv(&sub_tlvs, TLV_OSPF, &value))
		if (read_prefix_sid(decoder, igp, value, &sid))
			VECTOR_PUSH(advert->sids, sid);
	drop_rival_sids(decoder, advert, first_sid);
	advert_add_prefix(advert, prefix);
}

void ospf_decode_range(struct decoder *decoder, struct cursor value, bool in_inter_area_lsa,
		       struct advert *advert)
{
	enum igp igp = advert->node.igp;
	uint8_t length = cursor_u8(&value);
	uint8_t family = cursor_u8(&value);
	struct mapping mapping = {.count = cursor_u16(&value)};
	struct cursor sub_tlv;

	if (family != FAMILY_IPV4 && (igp == IGP_OSPFV2 || family != FAMILY_IPV6))
		return;

	uint8_t flags = cursor_u32(&value) >> 24;

	mapping.is_inter_area =
		igp == IGP_OSPFV2 ? flags & OSPF_RANGE_INTER_AREA : in_inter_area_lsa;
	mapping.first = cursor_prefix(&value, family == FAMILY_IPV4 ? IP_V4 : IP_V6, length, 4);
	/* An IPv4 prefix always takes one word. */
	if (family == FAMILY_IPV4 && length == 0)
		cursor_skip(&value, 4);
	while (cursor_next_tlv(&value, TLV_OSPF, &sub_tlv))
		if (read_prefix_sid(decoder, igp, sub_tlv, &mapping.sid))
			VECTOR_PUSH(advert->mappings, mapping);
}
