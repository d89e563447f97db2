/* OSPFv2 LSAs: RFC 2328 appendix A.4, RFC 3101, RFC 7684, RFC 8665 and RFC 9089. */
#include "feed/proto/ospf/lsa.h"

enum {
	LSA_ROUTER = 1,
	LSA_NETWORK = 2,
	LSA_SUMMARY = 3,
	LSA_BOUNDARY_SUMMARY = 4,
	LSA_EXTERNAL = 5,
	LSA_NSSA = 7,
	LSA_OPAQUE_LINK = 9,
	LSA_OPAQUE_AREA = 10,
	LSA_OPAQUE_AS = 11,
};

enum {
	OPAQUE_ROUTER_INFORMATION = 4,
	OPAQUE_EXTENDED_PREFIX = 7,
	OPAQUE_EXTENDED_LINK = 8,
};

#define TLV_EXTENDED_PREFIX 1
#define TLV_EXTENDED_PREFIX_RANGE 2
#define TLV_EXTENDED_LINK 1
#define SUB_TLV_ADJACENCY_SID 2
#define SUB_TLV_LAN_ADJACENCY_SID 3
#define EXTERNAL_TYPE_2 0x80
#define NSSA_PROPAGATE 0x08
#define ROUTER_IS_HOST 0x80 /* RFC 8770 */

static struct node_id router_of(uint32_t id)
{
	struct node_id router = {.igp = IGP_OSPFV2, .size = OSPF_ROUTER_ID_SIZE};

	memcpy(router.bytes, ospf_address_of(id).bytes, OSPF_ROUTER_ID_SIZE);
	return router;
}

/* False for the kinds of link that lead to no neighbour. */
static bool describe_link(uint8_t type, uint32_t id, uint32_t data, struct link *link)
{
	struct node_id router = router_of(id);

	*link = (struct link){
		.to = type == OSPF_LINK_TRANSIT ? node_id_of_network(&router, id) : router,
		.is_virtual = type == OSPF_LINK_VIRTUAL,
	};

	/* An unnumbered link gives its ifIndex in place of an address. */
	if (data >> 24 == 0)
		link->local_interface = data;
	else
		link->local = ospf_address_of(data);
	return type == OSPF_LINK_POINT_TO_POINT || type == OSPF_LINK_TRANSIT || link->is_virtual;
}

static void decode_router(struct cursor body, struct advert *advert)
{
	advert->is_root = true;
	advert->roles = cursor_u8(&body);
	advert->overloaded = advert->roles & ROUTER_IS_HOST;
	cursor_skip(&body, 1);
	for (uint16_t count = cursor_u16(&body); count > 0 && !cursor_failed(&body); count--) {
		uint32_t id = cursor_u32(&body);
		struct cursor data = cursor_take(&body, 4);
		uint8_t type = cursor_u8(&body);
		uint8_t other_metrics = cursor_u8(&body);
		uint16_t metric = cursor_u16(&body);
		struct ip_address address = ospf_address_of(id);
		struct link link;

		cursor_skip(&body, 4 * other_metrics);
		if (type == OSPF_LINK_STUB) {
			advert_add_prefix(advert,
					  (struct prefix){.ip = cursor_masked(&data, &address),
							  .metric = metric});
		} else if (describe_link(type, id, cursor_u32(&data), &link)) {
			link.metric = metric;
			VECTOR_PUSH(advert->links, link);
		}
	}
}

static void decode_network(struct lsa *lsa, struct advert *advert)
{
	struct ip_address address = ospf_address_of(lsa->id);

	advert->is_root = true;
	advert->designated = lsa->router;
	advert->node = node_id_of_network(&lsa->router, lsa->id);
	advert_add_prefix(advert, (struct prefix){.ip = cursor_masked(&lsa->body, &address)});
	ospf_decode_attached_routers(lsa->body, advert);
}

static void decode_distant_prefix(struct lsa *lsa, struct advert *advert)
{
	struct ip_address address = ospf_address_of(lsa->id);
	struct prefix prefix = {.ip = cursor_masked(&lsa->body, &address)};
	enum route_type type =
		cursor_u8(&lsa->body) & EXTERNAL_TYPE_2 ? ROUTE_EXTERNAL_2 : ROUTE_EXTERNAL_1;

	ospf_set_route(&prefix, lsa->type == LSA_SUMMARY ? ROUTE_INTER_AREA : type,
		       cursor_u24(&lsa->body));
	if (lsa->type != LSA_SUMMARY) {
		prefix.forwarding = cursor_address(&lsa->body, IP_V4);
		prefix.tag = cursor_u32(&lsa->body);
		prefix.is_nssa = lsa->type == LSA_NSSA;
		prefix.propagate = prefix.is_nssa && (lsa->options & NSSA_PROPAGATE);
	}
	advert_add_prefix(advert, prefix);
}

static void decode_extended_prefix(struct decoder *decoder, struct cursor value,
				   struct advert *advert)
{
	uint8_t route_type = cursor_u8(&value);
	uint8_t length = cursor_u8(&value);
	uint8_t family = cursor_u8(&value);
	uint8_t flags = cursor_u8(&value);
	struct cursor address = cursor_take(&value, 4);
	struct prefix prefix = {.type = ROUTE_NONE,
				.leaked = route_type >= LSA_SUMMARY,
				.is_external = route_type >= LSA_EXTERNAL};

	if (family != 0)
		return;
	prefix.ip = cursor_prefix(&address, IP_V4, length, 4);
	decode_prefix_flags(decoder, IGP_OSPFV2, flags, &prefix);
	ospf_decode_prefix(decoder, value, prefix, advert);
}

/* A link MSD is passed over: an ERLD in one must be ignored (RFC 9089 section 4). */
static void decode_extended_link(struct decoder *decoder, struct cursor tlv, struct advert *advert)
{
	uint8_t type = cursor_u32(&tlv) >> 24;
	uint32_t id = cursor_u32(&tlv);
	struct link link;
	struct cursor value;

	if (!describe_link(type, id, cursor_u32(&tlv), &link))
		return;
	while (cursor_next_tlv(&tlv, TLV_OSPF, &value))
		if (value.type == SUB_TLV_ADJACENCY_SID || value.type == SUB_TLV_LAN_ADJACENCY_SID)
			ospf_decode_adjacency(decoder, value,
					      value.type == SUB_TLV_LAN_ADJACENCY_SID, &link,
					      advert);
}

static void decode_opaque(struct decoder *decoder, struct lsa *lsa, struct advert *advert)
{
	uint8_t opaque_type = lsa->id >> 24;
	size_t links = 0; /* RFC 7684 section 3.1: only the first counts */
	struct cursor value;

	if (opaque_type == OPAQUE_ROUTER_INFORMATION)
		ospf_decode_router_information(decoder, lsa, advert);
	if (opaque_type != OPAQUE_EXTENDED_PREFIX && opaque_type != OPAQUE_EXTENDED_LINK)
		return;
	while (cursor_next_tlv(&lsa->body, TLV_OSPF, &value)) {
		if (opaque_type == OPAQUE_EXTENDED_LINK && value.type == TLV_EXTENDED_LINK &&
		    links++ == 0)
			decode_extended_link(decoder, value, advert);
		else if (opaque_type == OPAQUE_EXTENDED_PREFIX && value.type == TLV_EXTENDED_PREFIX)
			decode_extended_prefix(decoder, value, advert);
		else if (opaque_type == OPAQUE_EXTENDED_PREFIX &&
			 value.type == TLV_EXTENDED_PREFIX_RANGE)
			ospf_decode_range(decoder, value, false, advert);
	}
}

void ospfv2_decode_lsa(struct decoder *decoder, struct lsa *lsa, struct advert *advert)
{
	switch (lsa->type) {
	case LSA_ROUTER:
		advert->takes_externals = lsa->options & OSPF_TAKES_EXTERNALS;
		decode_router(lsa->body, advert);
		break;
	case LSA_NETWORK:
		decode_network(lsa, advert);
		break;
	case LSA_SUMMARY:
	case LSA_EXTERNAL:
	case LSA_NSSA:
		decode_distant_prefix(lsa, advert);
		break;
	case LSA_BOUNDARY_SUMMARY:
		cursor_skip(&lsa->body, 5);
		ospf_add_summary(advert, router_of(lsa->id), cursor_u24(&lsa->body), 0);
		break;
	case LSA_OPAQUE_LINK:
	case LSA_OPAQUE_AREA:
	case LSA_OPAQUE_AS:
		decode_opaque(decoder, lsa, advert);
		break;
	default:
		break;
	}
}
