#include "feed/proto/bgp/link_state.h"

#include "feed/proto/bgp/route.h"

#define NODE_OVERLOADED 0x80
#define NODE_ATTACHED 0x40
#define IGP_FLAG_DOWN 0x80
#define LS_TOPOLOGY_MASK 0x0fff
#define PREFIX_PROPAGATE 0x10
#define PEERING_VALUE_AND_LOCAL 0xc0
#define METRIC_WHEN_ABSENT 1

/* What an NLRI says. Flags in the attribute are those of its IGP (RFC 9085 section 2). */
struct route {
	enum ls_nlri_type type;
	enum igp igp;
	uint8_t level;
	uint32_t area;
	struct node_id node, designated;
	struct node_id remote_designated;
	struct link link;
	struct prefix prefix;
	bool has_prefix;
	bool is_peering;
};

static enum igp igp_of(uint8_t protocol)
{
	switch (protocol) {
	case LS_ISIS_LEVEL_1:
	case LS_ISIS_LEVEL_2:
		return IGP_ISIS;
	case LS_OSPFV2:
		return IGP_OSPFV2;
	case LS_OSPFV3:
		return IGP_OSPFV3;
	default:
		return IGP_NONE;
	}
}

static struct node_id read_node(struct cursor descriptors, struct route *route,
				struct node_id *designated)
{
	struct node_id id = {0};
	struct cursor value;

	while (cursor_next_tlv(&descriptors, TLV_BGP_LS, &value)) {
		if (value.type == LS_OSPF_AREA)
			route->area = cursor_u32(&value);
		if (value.type != LS_IGP_ROUTER_ID &&
		    (value.type != LS_BGP_ROUTER_ID || id.size > 0))
			continue;
		if (value.left == 4 || (value.left >= 6 && value.left <= 8))
			id = node_id_read(&value, route->igp, value.left);
		else
			cursor_fail(&value, "a router ID has %zu bytes", value.left);
	}
	if (node_id_is_pseudonode(&id)) {
		*designated = node_id_designated(&id);
		if (route->igp == IGP_OSPFV2)
			memset(id.bytes, 0, OSPF_ROUTER_ID_SIZE);
	}
	return id;
}

/* RFC 9552 section 5.2.3.1 */
static void set_ospf_route_type(struct prefix *prefix, uint8_t type)
{
	if (type == 2)
		prefix->type = ROUTE_INTER_AREA;
	else if (type > 2)
		prefix->type = type % 2 == 1 ? ROUTE_EXTERNAL_1 : ROUTE_EXTERNAL_2;
	prefix->leaked = type >= 2;
	prefix->is_external = type >= 3;
	prefix->is_nssa = type >= 5;
	prefix->is_external = type > 2;
}

static void read_descriptor(struct cursor value, struct route *route)
{
	struct link *link = &route->link;

	switch (value.type) {
	case LS_LOCAL_NODE:
		route->node = read_node(value, route, &route->designated);
		break;
	case LS_REMOTE_NODE:
		link->to = read_node(value, route, &route->remote_designated);
		break;
	case LS_LINK_IDENTIFIERS:
		link->local_interface = cursor_u32(&value);
		link->remote_interface = cursor_u32(&value);
		break;
	case LS_IPV4_INTERFACE:
	case LS_IPV6_INTERFACE:
		if (!address_is_set(&link->local))
			link->local = cursor_address(
				&value, value.type == LS_IPV4_INTERFACE ? IP_V4 : IP_V6);
		break;
	case LS_IPV4_NEIGHBOR:
	case LS_IPV6_NEIGHBOR:
		if (!address_is_set(&link->remote))
			link->remote = cursor_address(
				&value, value.type == LS_IPV4_NEIGHBOR ? IP_V4 : IP_V6);
		break;
	case LS_TOPOLOGY:
		link->topology = route->prefix.topology = cursor_u16(&value) & LS_TOPOLOGY_MASK;
		break;
	case LS_OSPF_ROUTE_TYPE:
		set_ospf_route_type(&route->prefix, cursor_u8(&value));
		break;
	case LS_REACHABILITY:
		route->prefix.ip =
			cursor_prefix(&value, route->type == LS_IPV4_PREFIX ? IP_V4 : IP_V6,
				      cursor_u8(&value), 1);
		route->has_prefix = true;
		break;
	default:
		break;
	}
}

static void read_nlri(struct cursor nlri, struct route *route)
{
	uint8_t protocol = cursor_u8(&nlri);
	struct cursor value;

	route->igp = igp_of(protocol);
	route->is_peering = protocol == LS_BGP;
	route->level = route->igp == IGP_ISIS ? protocol : 0;
	route->prefix.type = route->level == 2 ? ROUTE_LEVEL_2 : ROUTE_INTRA_AREA;
	route->link.metric = METRIC_WHEN_ABSENT;
	cursor_skip(&nlri, 8);
	while (cursor_next_tlv(&nlri, TLV_BGP_LS, &value))
		read_descriptor(value, route);
	if (route->node.size == 0 || (route->type == LS_LINK && route->link.to.size == 0))
		cursor_fail(&nlri, "a node has no router ID");
	if (route->type >= LS_IPV4_PREFIX && !route->has_prefix)
		cursor_fail(&nlri, "it has no prefix");
}

static void decode_srgb(struct decoder *decoder, struct cursor value,
			struct capabilities *capabilities)
{
	struct cursor first;

	cursor_skip(&value, 2);
	while (cursor_has_more(&value)) {
		uint32_t size = cursor_u24(&value);

		if (cursor_next_tlv(&value, TLV_BGP_LS, &first))
			decode_srgb_range(size, first, capabilities);
		else
			cursor_fail(&value, "an SRGB range has no first label");
	}
	decode_srgb_end(decoder, capabilities);
}

static void decode_node(struct decoder *decoder, struct cursor tlvs, struct advert *advert)
{
	uint8_t flags = 0;
	struct capabilities capabilities = {0};
	struct cursor value;

	while (cursor_next_tlv(&tlvs, TLV_BGP_LS, &value)) {
		if (value.type == LS_NODE_MSD)
			decode_node_msd(decoder, advert->node.igp, value, &capabilities);
		else if (value.type == LS_NODE_FLAGS)
			flags = cursor_u8(&value);
		else if (value.type == LS_TOPOLOGY && advert->node.igp == IGP_ISIS)
			advert_read_topologies(advert, value);
		else if (value.type == LS_NODE_NAME)
			advert_set_name(advert, value);
		else if (value.type == LS_IPV4_ROUTER_ID &&
			 !address_is_set(&advert->router_ids[IP_V4]))
			advert->router_ids[IP_V4] = cursor_address(&value, IP_V4);
		else if (value.type == LS_IPV6_ROUTER_ID &&
			 !address_is_set(&advert->router_ids[IP_V6]))
			advert->router_ids[IP_V6] = cursor_address(&value, IP_V6);
		else if (value.type == LS_SR_CAPABILITIES && capabilities.srgb.count == 0)
			decode_srgb(decoder, value, &capabilities);
		else if (value.type == LS_SR_ALGORITHMS)
			decode_algorithms(value, &capabilities);
	}
	advert_add_capabilities(advert, &capabilities);
	advert->overloaded = flags & NODE_OVERLOADED;
	if (advert->level == 1)
		advert_add_default_routes(advert, flags & NODE_ATTACHED);
}

static void decode_adjacency(struct decoder *decoder, struct cursor value,
			     const struct route *route, struct advert *advert)
{
	struct adjacency adjacency = {.link = route->link, .neighbor = route->remote_designated};
	uint8_t flags = cursor_u8(&value);

	cursor_skip(&value, 3);
	if (value.type == LS_LAN_ADJACENCY_SID)
		adjacency.neighbor = node_id_read(&value, route->igp,
						  route->igp == IGP_ISIS ? ISIS_SYSTEM_ID_SIZE
									 : OSPF_ROUTER_ID_SIZE);
	if (decode_adjacency_sid(decoder, route->igp, flags, value, &adjacency))
		VECTOR_PUSH(advert->adjacencies, adjacency);
}

/* RFC 9086 section 5. To placement, each of the three is an adjacency that leads out of the AS. */
static void decode_peering(struct decoder *decoder, struct cursor value, const struct route *route,
			   struct advert *advert)
{
	struct adjacency adjacency = {
		.link = route->link,
		.neighbor = route->link.to,
		.is_set = value.type == LS_PEER_SET_SID,
	};
	uint8_t flags = cursor_u8(&value);

	cursor_skip(&value, 3);
	if (decode_sid(decoder, flags, PEERING_VALUE_AND_LOCAL, value, &adjacency.sid))
		VECTOR_PUSH(advert->adjacencies, adjacency);
}

/* RFC 9552 section 5.3.2.4: an IS-IS narrow metric has one byte, OSPF's two, a wide one three. */
static uint32_t read_metric(struct cursor value)
{
	if (value.left == 1)
		return cursor_u8(&value) & 0x3f;
	if (value.left == 2)
		return cursor_u16(&value);
	cursor_expect(&value, 3);
	return cursor_u24(&value);
}

/* A link MSD is passed over: an ERLD in one must be ignored (RFC 9088 section 4). */
static void decode_link(struct decoder *decoder, struct cursor tlvs, const struct route *route,
			struct advert *advert)
{
	struct link link = route->link;
	struct cursor value;

	if (node_id_is_pseudonode(&route->node))
		link.metric = 0;
	while (cursor_next_tlv(&tlvs, TLV_BGP_LS, &value)) {
		if (value.type == LS_IGP_METRIC)
			link.metric = read_metric(value);
		else if (value.type == LS_ADJACENCY_SID || value.type == LS_LAN_ADJACENCY_SID)
			decode_adjacency(decoder, value, route, advert);
		else if (value.type >= LS_PEER_NODE_SID && value.type <= LS_PEER_SET_SID)
			decode_peering(decoder, value, route, advert);
	}
	/* A BGP session is no link for shortest paths. */
	if (!route->is_peering)
		VECTOR_PUSH(advert->links, link);
}

static bool read_prefix_sid(struct decoder *decoder, struct cursor value, enum igp igp,
			    struct prefix_sid *sid)
{
	uint8_t flags = cursor_u8(&value);
	uint8_t algorithm = cursor_u8(&value);

	cursor_skip(&value, 2);
	return decode_prefix_sid(decoder, igp, flags, algorithm, value, sid);
}

static void decode_range(struct decoder *decoder, struct cursor tlv, const struct route *route,
			 struct advert *advert)
{
	struct mapping mapping = {.first = route->prefix.ip,
				  .count = cursor_u32(&tlv) & UINT16_MAX};
	struct cursor value;

	while (cursor_next_tlv(&tlv, TLV_BGP_LS, &value))
		if (value.type == LS_PREFIX_SID &&
		    read_prefix_sid(decoder, value, route->igp, &mapping.sid))
			VECTOR_PUSH(advert->mappings, mapping);
}

/* RFC 9552 section 5.3.3.1 */
static void take_igp_flags(struct prefix *prefix, const struct route *route, uint8_t flags)
{
	prefix->propagate = prefix->is_nssa && (flags & PREFIX_PROPAGATE);
	prefix->leaked |= flags & IGP_FLAG_DOWN;
	if ((flags & IGP_FLAG_DOWN) && route->level == 1)
		prefix->type = ROUTE_INTER_AREA;
}

static void decode_prefix(struct decoder *decoder, struct cursor tlvs, const struct route *route,
			  struct advert *advert)
{
	struct prefix prefix = route->prefix;
	bool sid_says_leaked = false;
	bool has_metric = false;
	struct prefix_sid sid;
	struct cursor value;

	while (cursor_next_tlv(&tlvs, TLV_BGP_LS, &value)) {
		if (value.type == LS_PREFIX_METRIC) {
			prefix.metric = cursor_u32(&value);
			has_metric = true;
		} else if (value.type == LS_IGP_FLAGS) {
			take_igp_flags(&prefix, route, cursor_u8(&value));
		} else if (value.type == LS_FORWARDING_ADDRESS) {
			prefix.forwarding = cursor_address(&value, prefix.ip.address.family);
		} else if (value.type == LS_PREFIX_FLAGS) {
			decode_prefix_flags(decoder, route->igp,
					    value.left > 0 ? cursor_u8(&value) : 0, &prefix);
		} else if (value.type == LS_SOURCE_ROUTER || value.type == LS_SOURCE_OSPF_ROUTER) {
			prefix.source = cursor_address(&value, value.left == 4 ? IP_V4 : IP_V6);
		} else if (value.type == LS_RANGE) {
			decode_range(decoder, value, route, advert);
		} else if (value.type == LS_PREFIX_SID &&
			   read_prefix_sid(decoder, value, route->igp, &sid)) {
			sid_says_leaked |= prefix_sid_says_leaked(route->igp, cursor_u8(&value));
			VECTOR_PUSH(advert->sids, sid);
		}
	}
	prefix.leaked |= sid_says_leaked && prefix.elc == CLAIM_NONE;

	/* RFC 9085 section 2.3.5: a range without a metric is a mapping, not a route. */
	if (advert->mappings.count == 0 || has_metric)
		advert_add_prefix(advert, prefix);
}

static void decode_attribute(struct decoder *decoder, struct cursor tlvs, const struct route *route,
			     struct advert *advert)
{
	*advert = (struct advert){
		.node = route->node,
		.designated = route->designated,
		.area = route->area,
		.level = route->level,
		.relayed = true,
	};
	if (route->type == LS_NODE)
		decode_node(decoder, tlvs, advert);
	else if (route->type == LS_LINK)
		decode_link(decoder, tlvs, route, advert);
	else
		decode_prefix(decoder, tlvs, route, advert);
}

void bgp_link_state_reach(struct decoder *decoder, const struct bgp_update *update,
			  const struct lsdb_key *nlri)
{
	static const char *const kinds[] = {[LS_NODE] = "node",
					    [LS_LINK] = "link of",
					    [LS_IPV4_PREFIX] = "prefix of",
					    [LS_IPV6_PREFIX] = "prefix of"};
	struct fault fault = {0};
	struct cursor cursor = cursor_of(nlri->bytes, nlri->size, &fault);
	struct route route = {.type = cursor_u32(&cursor) >> 16};
	struct advert advert;
	char text[NODE_ID_TEXT_SIZE];

	if (route.type < LS_NODE || route.type > LS_IPV6_PREFIX)
		return;
	pdu_log_subject(&decoder->log, "BGP-LS NLRI");
	read_nlri(cursor, &route);
	if (cursor_failed(&cursor)) {
		pdu_log_malformed(&decoder->log, "malformed, skipped: %s", fault.text);
		return;
	}
	pdu_log_subject(&decoder->log, "BGP-LS %s %s", kinds[route.type],
			node_id_format(&route.node, text));
	decode_attribute(decoder, cursor_apart(update->attributes[BGP_LINK_STATE], &fault), &route,
			 &advert);

	/* RFC 9552 section 8.2.2: discard the attribute. The route keeps its last good one. */
	if (cursor_failed(&cursor)) {
		pdu_log_malformed(&decoder->log, "malformed attribute, discarded: %s", fault.text);
		advert_clear(&advert);
		if (lsdb_keep(&decoder->lsdb, nlri))
			return;
		decode_attribute(decoder, cursor_of(NULL, 0, &fault), &route, &advert);
	}
	lsdb_put(&decoder->lsdb, nlri, update->local_preference, update->digest, LSDB_NEVER,
		 &advert);
}
