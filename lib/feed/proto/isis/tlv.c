/* The TLVs of IS-IS LSPs: RFC 1195, 5120, 5305, 5308, 7794, 7981, 8491, 8667 and 9088. */
#include "feed/proto/isis/isis.h"

#define SIX_BITS 0x3f

static void decode_srgb(struct decoder *decoder, struct cursor value,
			struct capabilities *capabilities)
{
	struct cursor first;

	cursor_skip(&value, 1);
	while (cursor_has_more(&value)) {
		uint32_t size = cursor_u24(&value);

		if (cursor_next_tlv(&value, TLV_ISIS, &first))
			decode_srgb_range(size, first, capabilities);
		else
			cursor_fail(&value, "an SRGB range has no first label");
	}
	decode_srgb_end(decoder, capabilities);
}

struct ip_address isis_capability_router_id(struct cursor tlv)
{
	struct fault ignored = {0};
	struct cursor value;

	tlv = cursor_apart(tlv, &ignored);

	struct ip_address id = cursor_address(&tlv, IP_V4);

	cursor_skip(&tlv, 1);
	while (!address_is_set(&id) && cursor_next_tlv(&tlv, TLV_ISIS, &value))
		if (value.type == CAPABILITY_IPV6_ROUTER_ID)
			id = cursor_address(&value, IP_V6);
	return id;
}

static void decode_capability(struct decoder *decoder, struct cursor tlv, struct advert *advert)
{
	struct capabilities capabilities = {.router_id = isis_capability_router_id(tlv)};
	struct ip_address *own_id = &advert->router_ids[capabilities.router_id.family];
	struct cursor value;

	cursor_skip(&tlv, 4);

	uint8_t flags = cursor_u8(&tlv);

	/* RFC 7981 section 3 */
	if (!address_is_set(&capabilities.router_id)) {
		pdu_log_warning(&decoder->log,
				"a router capability without a router ID is ignored");
		return;
	}
	capabilities.domain_wide = flags & (CAPABILITY_DOMAIN_WIDE | CAPABILITY_LEAKED_DOWN);
	capabilities.leaked_down = flags & CAPABILITY_LEAKED_DOWN;
	while (cursor_next_tlv(&tlv, TLV_ISIS, &value)) {
		if (value.type == CAPABILITY_SRGB && capabilities.srgb.count == 0)
			decode_srgb(decoder, value, &capabilities);
		else if (value.type == CAPABILITY_ALGORITHMS)
			decode_algorithms(value, &capabilities);
		else if (value.type == CAPABILITY_NODE_MSD)
			decode_node_msd(decoder, IGP_ISIS, value, &capabilities);
		else if (value.type == CAPABILITY_MAPPING_PREFERENCE)
			capabilities.mapping_preference = (struct depth){true, cursor_u8(&value)};
	}
	if (!capabilities.domain_wide && !address_is_set(own_id))
		*own_id = capabilities.router_id;
	advert_add_capabilities(advert, &capabilities);
}

static void forgive(struct decoder *decoder, struct cursor *sub_tlvs)
{
	if (!cursor_failed(sub_tlvs))
		return;
	pdu_log_warning(&decoder->log, "a malformed sub-TLV is ignored: %s", sub_tlvs->fault->text);
	*sub_tlvs->fault = (struct fault){0};
}

/*
 * For the sub-TLVs of a neighbour or prefix, on a cursor with a fault of its own. A malformed one
 * costs only itself (RFC 8918 section 4): other routers still use the link or the prefix, and if
 * this one did not, packets would loop between them.
 */
static bool next_sub_tlv(struct decoder *decoder, struct cursor *sub_tlvs, struct cursor *value)
{
	forgive(decoder, sub_tlvs);
	if (cursor_next_tlv(sub_tlvs, TLV_ISIS, value))
		return true;
	forgive(decoder, sub_tlvs);
	return false;
}

/* RFC 5120 section 7: the TLVs that begin with a topology are void for topology 0. */
static uint16_t read_topology(struct cursor *tlv)
{
	uint16_t topology = cursor_u16(tlv) & TOPOLOGY_MASK;

	if (topology == 0)
		cursor_skip(tlv, tlv->left);
	return topology;
}

static void decode_link_ends(struct decoder *decoder, struct cursor sub_tlvs, struct link *link)
{
	struct cursor value;

	while (next_sub_tlv(decoder, &sub_tlvs, &value)) {
		if (value.type == LINK_IDENTIFIERS) {
			link->local_interface = cursor_u32(&value);
			link->remote_interface = value.left > 0 ? cursor_u32(&value) : 0;
		} else if (value.type == LINK_IPV4_LOCAL) {
			link->local = cursor_address(&value, IP_V4);
		} else if (value.type == LINK_IPV4_REMOTE) {
			link->remote = cursor_address(&value, IP_V4);
		} else if (value.type == LINK_IPV6_LOCAL && !address_is_set(&link->local)) {
			link->local = cursor_address(&value, IP_V6);
		} else if (value.type == LINK_IPV6_REMOTE && !address_is_set(&link->remote)) {
			link->remote = cursor_address(&value, IP_V6);
		}
	}
}

/* A link MSD is passed over: an ERLD in one must be ignored (RFC 9088 section 4). */
static void decode_adjacencies(struct decoder *decoder, struct cursor sub_tlvs,
			       const struct link *link, struct advert *advert)
{
	struct cursor value;

	while (next_sub_tlv(decoder, &sub_tlvs, &value)) {
		if (value.type != LINK_ADJACENCY_SID && value.type != LINK_LAN_ADJACENCY_SID)
			continue;

		struct adjacency adjacency = {.link = *link,
					      .link_number = advert->links.count + 1};
		uint8_t flags = cursor_u8(&value);

		cursor_skip(&value, 1);
		if (value.type == LINK_LAN_ADJACENCY_SID)
			adjacency.neighbor = node_id_read(&value, IGP_ISIS, ISIS_SYSTEM_ID_SIZE);
		if (decode_adjacency_sid(decoder, IGP_ISIS, flags, value, &adjacency))
			VECTOR_PUSH(advert->adjacencies, adjacency);
	}
}

static void decode_neighbors(struct decoder *decoder, struct cursor tlv, struct advert *advert)
{
	uint16_t topology = tlv.type == TLV_NEIGHBORS ? 0 : read_topology(&tlv);
	struct fault apart = {0};

	while (cursor_has_more(&tlv)) {
		struct link link = {.topology = topology};

		link.to = node_id_read(&tlv, IGP_ISIS, ISIS_SYSTEM_ID_SIZE + 1);
		link.metric = cursor_u24(&tlv);

		struct cursor sub_tlvs = cursor_apart(cursor_take(&tlv, cursor_u8(&tlv)), &apart);

		decode_link_ends(decoder, sub_tlvs, &link);
		decode_adjacencies(decoder, sub_tlvs, &link, advert);
		VECTOR_PUSH(advert->links, link);
	}
}

static void decode_narrow_neighbors(struct cursor tlv, struct advert *advert)
{
	cursor_skip(&tlv, 1);
	while (cursor_has_more(&tlv)) {
		struct link link = {.narrow = true, .metric = cursor_u8(&tlv) & SIX_BITS};

		cursor_skip(&tlv, 3);
		link.to = node_id_read(&tlv, IGP_ISIS, ISIS_SYSTEM_ID_SIZE + 1);
		VECTOR_PUSH(advert->links, link);
	}
}

static void set_route_type(struct prefix *prefix, const struct advert *advert, bool down)
{
	prefix->leaked = down || prefix->is_external;
	if (prefix->metric > PATH_METRIC_MAX)
		prefix->type = ROUTE_NONE;
	else if (advert->level == 2)
		prefix->type = ROUTE_LEVEL_2;
	else
		prefix->type = down ? ROUTE_INTER_AREA : ROUTE_INTRA_AREA;
}

static void decode_prefix_sub_tlvs(struct decoder *decoder, struct cursor sub_tlvs,
				   struct prefix *prefix, struct advert *advert)
{
	bool has_flags = false;
	bool sid_says_leaked = false;
	bool sid_says_node = false;
	struct prefix_sid sid;
	struct cursor value;

	while (next_sub_tlv(decoder, &sub_tlvs, &value)) {
		if (value.type == PREFIX_FLAGS && !has_flags) {
			/* RFC 7794 section 2.1: bits that are not sent are zero. */
			decode_prefix_flags(decoder, IGP_ISIS,
					    value.left > 0 ? cursor_u8(&value) : 0, prefix);
			has_flags = true;
		} else if (value.type == PREFIX_IPV4_SOURCE) {
			prefix->source = cursor_address(&value, IP_V4);
		} else if (value.type == PREFIX_IPV6_SOURCE && !address_is_set(&prefix->source)) {
			prefix->source = cursor_address(&value, IP_V6);
		} else if (value.type == PREFIX_SID) {
			uint8_t flags = cursor_u8(&value);
			uint8_t algorithm = cursor_u8(&value);

			sid_says_leaked |= prefix_sid_says_leaked(IGP_ISIS, flags);
			sid_says_node |= flags & ISIS_SID_NODE;
			if (decode_prefix_sid(decoder, IGP_ISIS, flags, algorithm, value, &sid))
				VECTOR_PUSH(advert->sids, sid);
		}
	}
	prefix->leaked |= sid_says_leaked && !has_flags;
	prefix->is_node |= sid_says_node && !has_flags &&
			   prefix->ip.length == ip_family_bits(prefix->ip.address.family);
}

static void decode_prefixes(struct decoder *decoder, struct cursor tlv, enum ip_family family,
			    struct advert *advert)
{
	bool standard = tlv.type == TLV_IPV4_PREFIXES || tlv.type == TLV_IPV6_PREFIXES;
	uint16_t topology = standard ? 0 : read_topology(&tlv);
	struct fault apart = {0};

	while (cursor_has_more(&tlv)) {
		struct prefix prefix = {.topology = topology, .metric = cursor_u32(&tlv)};
		uint8_t control = cursor_u8(&tlv);
		unsigned int length = family == IP_V4 ? control & SIX_BITS : cursor_u8(&tlv);

		prefix.ip = cursor_prefix(&tlv, family, length, 1);
		prefix.is_external = family == IP_V6 && (control & IPV6_PREFIX_EXTERNAL);
		set_route_type(&prefix, advert, control & PREFIX_DOWN);
		if (control &
		    (family == IP_V4 ? IPV4_PREFIX_HAS_SUB_TLVS : IPV6_PREFIX_HAS_SUB_TLVS))
			decode_prefix_sub_tlvs(
				decoder, cursor_apart(cursor_take(&tlv, cursor_u8(&tlv)), &apart),
				&prefix, advert);
		advert_add_prefix(advert, prefix);
	}
}

static void decode_narrow_prefixes(struct cursor tlv, struct advert *advert)
{
	while (cursor_has_more(&tlv)) {
		uint8_t metric = cursor_u8(&tlv);
		struct prefix prefix = {
			.narrow = true,
			.metric = metric & SIX_BITS,
			.is_external = tlv.type == TLV_NARROW_EXTERNAL_PREFIXES,
			.external_metric = metric & NARROW_METRIC_EXTERNAL,
		};

		cursor_skip(&tlv, 3);

		struct ip_address address = cursor_address(&tlv, IP_V4);

		prefix.ip = cursor_masked(&tlv, &address);
		set_route_type(&prefix, advert, metric & PREFIX_DOWN);

		/* RFC 5302 section 3.3: an internal prefix cannot have an external metric. */
		if (prefix.is_external || !prefix.external_metric)
			advert_add_prefix(advert, prefix);
	}
}

static void decode_binding(struct decoder *decoder, struct cursor tlv, struct advert *advert)
{
	uint8_t flags = cursor_u8(&tlv);
	struct mapping mapping = {0};
	struct cursor value;

	cursor_skip(&tlv, 1);
	mapping.count = cursor_u16(&tlv);
	mapping.first =
		cursor_prefix(&tlv, flags & BINDING_IPV6 ? IP_V6 : IP_V4, cursor_u8(&tlv), 1);
	while (cursor_next_tlv(&tlv, TLV_ISIS, &value)) {
		if (value.type != PREFIX_SID || (flags & BINDING_MIRROR))
			continue;

		uint8_t sid_flags = cursor_u8(&value);
		uint8_t algorithm = cursor_u8(&value);

		if (decode_prefix_sid(decoder, IGP_ISIS, sid_flags, algorithm, value, &mapping.sid))
			VECTOR_PUSH(advert->mappings, mapping);
	}
}

void isis_decode_addresses(struct cursor value, struct advert *advert)
{
	if (value.type != TLV_IPV4_ADDRESSES && value.type != TLV_IPV6_ADDRESSES &&
	    value.type != TLV_IPV6_GLOBAL_ADDRESSES)
		return;
	while (cursor_has_more(&value)) {
		struct interface interface = {
			.address = cursor_address(&value,
						  value.type == TLV_IPV4_ADDRESSES ? IP_V4 : IP_V6),
		};

		VECTOR_PUSH(advert->interfaces, interface);
	}
}

void isis_decode_tlvs(struct decoder *decoder, struct cursor tlvs, struct advert *advert)
{
	struct cursor value;

	while (cursor_next_tlv(&tlvs, TLV_ISIS, &value)) {
		switch (value.type) {
		case TLV_HOSTNAME:
			advert_set_name(advert, value);
			break;
		case TLV_IPV4_ROUTER_ID:
			advert->router_ids[IP_V4] = cursor_address(&value, IP_V4);
			break;
		case TLV_IPV6_ROUTER_ID:
			advert->router_ids[IP_V6] = cursor_address(&value, IP_V6);
			break;
		case TLV_ROUTER_CAPABILITY:
			decode_capability(decoder, value, advert);
			break;
		case TLV_TOPOLOGIES:
			advert_read_topologies(advert, value);
			break;
		case TLV_NEIGHBORS:
		case TLV_TOPOLOGY_NEIGHBORS:
			decode_neighbors(decoder, value, advert);
			break;
		case TLV_NARROW_NEIGHBORS:
			decode_narrow_neighbors(value, advert);
			break;
		case TLV_IPV4_PREFIXES:
		case TLV_TOPOLOGY_IPV4_PREFIXES:
			decode_prefixes(decoder, value, IP_V4, advert);
			break;
		case TLV_IPV6_PREFIXES:
		case TLV_TOPOLOGY_IPV6_PREFIXES:
			decode_prefixes(decoder, value, IP_V6, advert);
			break;
		case TLV_NARROW_INTERNAL_PREFIXES:
		case TLV_NARROW_EXTERNAL_PREFIXES:
			decode_narrow_prefixes(value, advert);
			break;
		case TLV_SID_BINDING:
			decode_binding(decoder, value, advert);
			break;
		case TLV_TOPOLOGY_SID_BINDING:
			if (read_topology(&value) == TOPOLOGY_IPV6_UNICAST)
				decode_binding(decoder, value, advert);
			break;
		default:
			isis_decode_addresses(value, advert);
			break;
		}
	}
}
