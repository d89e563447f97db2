/* OSPFv3 LSAs, classic and extended: RFC 5340 appendix A.4, RFC 8362, RFC 8666 and RFC 9089. */
#include "feed/proto/ospf/lsa.h"

/* An extended LSA has the function code of the classic one, plus EXTENDED. */
enum {
	LSA_ROUTER = 1,
	LSA_NETWORK = 2,
	LSA_INTER_AREA_PREFIX = 3,
	LSA_INTER_AREA_ROUTER = 4,
	LSA_EXTERNAL = 5,
	LSA_NSSA = 7,
	LSA_LINK = 8,
	LSA_INTRA_AREA_PREFIX = 9,
	LSA_ROUTER_INFORMATION = 12,
	EXTENDED = 32,
	FUNCTION_CODE_MASK = 0x1fff,
};

enum {
	TLV_ROUTER_LINK = 1,
	TLV_ATTACHED_ROUTERS = 2,
	TLV_INTER_AREA_PREFIX = 3,
	TLV_INTER_AREA_ROUTER = 4,
	TLV_EXTERNAL_PREFIX = 5,
	TLV_INTRA_AREA_PREFIX = 6,
	TLV_IPV6_LINK_LOCAL = 7,
	TLV_IPV4_LINK_LOCAL = 8,
	TLV_PREFIX_RANGE = 9,
};

#define SUB_TLV_ADJACENCY_SID 5
#define SUB_TLV_LAN_ADJACENCY_SID 6
#define OPTION_ROUTER 0x10
#define PREFIX_NO_UNICAST 0x01
#define PREFIX_PROPAGATE 0x08
#define EXTERNAL_TYPE_2 0x04
#define EXTERNAL_HAS_FORWARDING 0x02
#define EXTERNAL_HAS_TAG 0x01

struct reading {
	struct decoder *decoder;
	struct advert *advert;
	enum ip_family family;
	uint32_t id;
	bool is_nssa;
};

/*
 * A prefix as in RFC 5340 appendix A.4.1. The 16 bits in its middle are the metric if `metric` is
 * NULL.
 */
static struct prefix read_prefix(const struct reading *r, struct cursor *cursor,
				 enum route_type type, const uint32_t *metric)
{
	uint8_t length = cursor_u8(cursor);
	uint8_t options = cursor_u8(cursor);
	uint16_t middle = cursor_u16(cursor);
	struct prefix prefix = {.ip = cursor_prefix(cursor, r->family, length, 4)};

	ospf_set_route(&prefix, type, metric != NULL ? *metric : middle);
	if (options & PREFIX_NO_UNICAST)
		prefix.type = ROUTE_NONE;
	prefix.is_nssa = r->is_nssa;
	prefix.propagate = r->is_nssa && (options & PREFIX_PROPAGATE);
	decode_prefix_flags(r->decoder, IGP_OSPFV3, options, &prefix);
	return prefix;
}

/* Flags and a 24-bit metric, then the prefix. */
static struct prefix read_costed_prefix(const struct reading *r, struct cursor *cursor,
					enum route_type type)
{
	uint8_t flags = cursor_u8(cursor);
	uint32_t metric = cursor_u24(cursor);

	if (type == ROUTE_EXTERNAL_1 && (flags & EXTERNAL_TYPE_2))
		type = ROUTE_EXTERNAL_2;
	return read_prefix(r, cursor, type, &metric);
}

/* RFC 5340 appendix A.4.7. An IPv4 forwarding address has the same room (RFC 5838 section 2.6). */
static struct prefix read_external_prefix(const struct reading *r, struct cursor *cursor)
{
	struct cursor ahead = *cursor;
	uint8_t flags = cursor_u8(&ahead);
	struct prefix prefix = read_costed_prefix(r, cursor, ROUTE_EXTERNAL_1);

	if (flags & EXTERNAL_HAS_FORWARDING) {
		struct cursor address = cursor_take(cursor, IP_ADDRESS_SIZE);

		prefix.forwarding = cursor_address(&address, r->family);
	}
	if (flags & EXTERNAL_HAS_TAG)
		prefix.tag = cursor_u32(cursor);
	return prefix;
}

/* False for a type of link that is not known. */
static bool read_link(const struct reading *r, struct cursor *cursor, struct link *link)
{
	uint8_t type = cursor_u16(cursor) >> 8;

	*link = (struct link){.metric = cursor_u16(cursor)};
	link->local_interface = cursor_u32(cursor);
	link->remote_interface = cursor_u32(cursor);
	link->to = node_id_read(cursor, IGP_OSPFV3, OSPF_ROUTER_ID_SIZE);
	link->is_virtual = type == OSPF_LINK_VIRTUAL;
	if (type != OSPF_LINK_POINT_TO_POINT && type != OSPF_LINK_TRANSIT && !link->is_virtual)
		return false;
	if (type == OSPF_LINK_TRANSIT) {
		link->to = node_id_of_network(&link->to, link->remote_interface);
		link->remote_interface = 0;
	}
	VECTOR_PUSH(r->advert->links, *link);
	return true;
}

static void read_boundary_router(const struct reading *r, struct cursor *cursor)
{
	uint32_t options = cursor_u32(cursor) & 0xffffff;
	uint32_t metric = cursor_u32(cursor) & 0xffffff;

	ospf_add_summary(r->advert, node_id_read(cursor, IGP_OSPFV3, OSPF_ROUTER_ID_SIZE), metric,
			 options);
}

/* The LSA that an intra-area prefix LSA refers to owns the prefixes. Returns how many there are. */
static uint16_t read_reference(const struct reading *r, struct cursor *cursor)
{
	uint16_t count = cursor_u16(cursor);
	unsigned int function = cursor_u16(cursor) & FUNCTION_CODE_MASK & ~EXTENDED;
	uint32_t id = cursor_u32(cursor);

	cursor_skip(cursor, OSPF_ROUTER_ID_SIZE);
	if (function == LSA_NETWORK)
		r->advert->node = node_id_of_network(&r->advert->node, id);
	return count;
}

static void read_router_flags(struct advert *advert, struct cursor *body)
{
	advert->is_root = true;
	advert->roles = cursor_u8(body);
	advert->options = cursor_u24(body);
	advert->overloaded = !(advert->options & OPTION_ROUTER);
	advert->takes_externals = advert->options & OSPF_TAKES_EXTERNALS;
}

/* The fields that stand before the links, routers or prefixes in both forms of an LSA. */
static uint16_t read_preamble(const struct reading *r, unsigned int function, struct cursor *body)
{
	switch (function) {
	case LSA_ROUTER:
		read_router_flags(r->advert, body);
		return 0;
	case LSA_NETWORK:
		r->advert->is_root = true;
		r->advert->node = node_id_of_network(&r->advert->node, r->id);
		cursor_skip(body, 4);
		return 0;
	case LSA_LINK:
		cursor_skip(body, 4);
		return 0;
	case LSA_INTRA_AREA_PREFIX:
		return read_reference(r, body);
	default:
		return 0;
	}
}

static void decode_link_lsa(const struct reading *r, struct cursor *body)
{
	struct cursor address = cursor_take(body, IP_ADDRESS_SIZE);
	struct interface interface = {.id = r->id, .address = cursor_address(&address, r->family)};

	if (cursor_u32(body) > 0)
		interface.subnet = read_prefix(r, body, ROUTE_NONE, NULL).ip;
	VECTOR_PUSH(r->advert->interfaces, interface);
}

static void decode_classic(const struct reading *r, unsigned int function, struct cursor *body)
{
	uint16_t count = read_preamble(r, function, body);
	struct link link;

	switch (function) {
	case LSA_ROUTER:
		while (cursor_has_more(body))
			read_link(r, body, &link);
		break;
	case LSA_NETWORK:
		ospf_decode_attached_routers(*body, r->advert);
		break;
	case LSA_INTER_AREA_PREFIX:
		advert_add_prefix(r->advert, read_costed_prefix(r, body, ROUTE_INTER_AREA));
		break;
	case LSA_INTER_AREA_ROUTER:
		read_boundary_router(r, body);
		break;
	case LSA_EXTERNAL:
	case LSA_NSSA:
		advert_add_prefix(r->advert, read_external_prefix(r, body));
		break;
	case LSA_LINK:
		decode_link_lsa(r, body);
		break;
	case LSA_INTRA_AREA_PREFIX:
		for (; count > 0 && !cursor_failed(body); count--)
			advert_add_prefix(r->advert, read_prefix(r, body, ROUTE_INTRA_AREA, NULL));
		break;
	default:
		break;
	}
}

/* A link MSD is passed over: an ERLD in one must be ignored (RFC 9089 section 4). */
static void decode_link_tlv(const struct reading *r, struct cursor tlv)
{
	struct link link;
	struct cursor value;

	if (!read_link(r, &tlv, &link))
		return;
	while (cursor_next_tlv(&tlv, TLV_OSPF, &value))
		if (value.type == SUB_TLV_ADJACENCY_SID || value.type == SUB_TLV_LAN_ADJACENCY_SID)
			ospf_decode_adjacency(r->decoder, value,
					      value.type == SUB_TLV_LAN_ADJACENCY_SID, &link,
					      r->advert);
}

static void decode_prefix_tlv(const struct reading *r, struct cursor tlv, enum route_type type)
{
	struct prefix prefix = read_costed_prefix(r, &tlv, type);

	/* One without a route or a sub-TLV only accompanies a range (RFC 8666 section 8.1). */
	if (prefix.type != ROUTE_NONE || cursor_has_more(&tlv))
		ospf_decode_prefix(r->decoder, tlv, prefix, r->advert);
}

/*
 * The TLV that an extended LSA must have, and of which only the first counts (RFC 8362 sections 4.2
 * to 4.7). 0 for the LSAs that have any number of links or prefixes.
 */
static uint16_t required_tlv(const struct reading *r, unsigned int function)
{
	switch (function) {
	case LSA_NETWORK:
		return TLV_ATTACHED_ROUTERS;
	case LSA_INTER_AREA_PREFIX:
		return TLV_INTER_AREA_PREFIX;
	case LSA_INTER_AREA_ROUTER:
		return TLV_INTER_AREA_ROUTER;
	case LSA_EXTERNAL:
	case LSA_NSSA:
		return TLV_EXTERNAL_PREFIX;
	case LSA_LINK:
		return r->family == IP_V6 ? TLV_IPV6_LINK_LOCAL : TLV_IPV4_LINK_LOCAL;
	default:
		return 0;
	}
}

/* The address is in `tlv`, and the subnet somewhere in `tlvs`. */
static void decode_link_local_tlv(const struct reading *r, struct cursor tlv, struct cursor tlvs)
{
	struct interface interface = {.id = r->id, .address = cursor_address(&tlv, r->family)};

	while (interface.subnet.length == 0 && cursor_next_tlv(&tlvs, TLV_OSPF, &tlv))
		if (tlv.type == TLV_INTRA_AREA_PREFIX)
			interface.subnet = read_costed_prefix(r, &tlv, ROUTE_NONE).ip;
	VECTOR_PUSH(r->advert->interfaces, interface);
}

static void decode_required_tlv(const struct reading *r, struct cursor tlv, struct cursor tlvs)
{
	if (tlv.type == TLV_ATTACHED_ROUTERS)
		ospf_decode_attached_routers(tlv, r->advert);
	else if (tlv.type == TLV_INTER_AREA_PREFIX)
		decode_prefix_tlv(r, tlv, ROUTE_INTER_AREA);
	else if (tlv.type == TLV_INTER_AREA_ROUTER)
		read_boundary_router(r, &tlv);
	else if (tlv.type == TLV_EXTERNAL_PREFIX)
		decode_prefix_tlv(r, tlv, ROUTE_EXTERNAL_1);
	else
		decode_link_local_tlv(r, tlv, tlvs);
}

/* RFC 8666 section 5. */
static bool may_have_ranges(unsigned int function)
{
	return function == LSA_INTRA_AREA_PREFIX || function == LSA_INTER_AREA_PREFIX ||
	       function == LSA_EXTERNAL || function == LSA_NSSA;
}

/* RFC 8362 section 3: a TLV in an LSA that it does not belong to is ignored. */
static void decode_extended(const struct reading *r, unsigned int function, struct cursor *body)
{
	uint16_t missing = required_tlv(r, function);
	bool has_range = false;

	r->advert->is_extended = true;
	read_preamble(r, function, body);
	for (struct cursor tlvs = *body, value; cursor_next_tlv(body, TLV_OSPF, &value);) {
		if (missing != 0 && value.type == missing) {
			decode_required_tlv(r, value, tlvs);
			missing = 0;
		} else if (function == LSA_ROUTER && value.type == TLV_ROUTER_LINK) {
			decode_link_tlv(r, value);
		} else if (function == LSA_INTRA_AREA_PREFIX &&
			   value.type == TLV_INTRA_AREA_PREFIX) {
			decode_prefix_tlv(r, value, ROUTE_INTRA_AREA);
		} else if (may_have_ranges(function) && value.type == TLV_PREFIX_RANGE) {
			ospf_decode_range(r->decoder, value, function == LSA_INTER_AREA_PREFIX,
					  r->advert);
			has_range = true;
		}
	}
	/* A mapping server has ranges in place of a prefix (RFC 8666 section 8.1). */
	if (missing != 0 && !has_range)
		cursor_fail(body, "it lacks TLV %u", missing);
}

void ospfv3_decode_lsa(struct decoder *decoder, struct lsa *lsa, struct advert *advert)
{
	unsigned int function = lsa->type & FUNCTION_CODE_MASK;
	struct reading r = {decoder, advert, lsa->family, lsa->id,
			    (function & ~EXTENDED) == LSA_NSSA};

	if (function == LSA_ROUTER_INFORMATION)
		ospf_decode_router_information(decoder, lsa, advert);
	else if (function < EXTENDED)
		decode_classic(&r, function, &lsa->body);
	else if (function > EXTENDED && function <= EXTENDED + LSA_INTRA_AREA_PREFIX)
		decode_extended(&r, function - EXTENDED, &lsa->body);
}
