/*
 * This router's OSPFv3 LSAs: RFC 5340 appendix A.4. Routing rests on these classic LSAs, which
 * every router understands. SIDs go into extended LSAs beside them: the sparse mode of RFC 8362.
 */
#include "feed/proto/ospf/speaker/encode.h"

#include <endian.h>
#include <sys/param.h>

#define PREFIX_NO_UNICAST 0x01
#define PREFIX_LOCAL_ADDRESS 0x02
#define PREFIX_PROPAGATE 0x08
#define EXTERNAL_HAS_TAG 0x01
#define EXTERNAL_HAS_FORWARDING 0x02
#define EXTERNAL_TYPE_2 0x04
#define SUB_TLV_FORWARDING 1
#define SUB_TLV_TAG 3
#define RANGE_FAMILY_IPV6 1

/* A prefix takes up to 20 bytes, so this many make an LSA that fits the smallest IPv6 packet. */
#define PREFIXES_PER_LSA 56

enum {
	TLV_ROUTER_LINK = 1,
	TLV_INTER_AREA_PREFIX = 3,
	TLV_EXTERNAL_PREFIX = 5,
	TLV_INTRA_AREA_PREFIX = 6,
	TLV_PREFIX_RANGE = 9,
};

/* The IDs of intra-area-prefix-LSAs. A LAN's has the interface's ID, which is below these. */
#define OWN_PREFIXES_ID 0x10000

/* The IDs of ranges lie above those of inter-area prefixes. */
#define RANGES_ID 0x1000000

static void append_address(struct buffer *out, const struct ip_prefix *prefix)
{
	buffer_append(out, prefix->address.bytes, (size_t)(prefix->length + 31) / 32 * 4);
}

/* Appendix A.4.1. What the 16 bits in the middle mean depends on the LSA. */
static void append_prefix(struct buffer *out, const struct ip_prefix *prefix, uint8_t options,
			  uint16_t middle)
{
	buffer_append_be(out, prefix->length, 1);
	buffer_append_be(out, options, 1);
	buffer_append_be(out, middle, 2);
	append_address(out, prefix);
}

static uint8_t local_address_bit(const struct ip_prefix *own)
{
	return own->length == ip_family_bits(IP_V6) ? PREFIX_LOCAL_ADDRESS : 0;
}

/* RFC 8362 section 3.1: classic LSAs have the LA bit only within an area, TLVs also beyond it. */
static uint8_t options_of(const struct ospf *ospf, const struct ospf_prefix *prefix, bool in_tlv)
{
	bool may_be_local = prefix->is_attached && (in_tlv || prefix->kind == PREFIX_INTRA_AREA);

	return encode_prefix_flags(ospf, prefix) |
	       (may_be_local ? local_address_bit(&prefix->base.ip) : 0) |
	       (prefix->propagate ? PREFIX_PROPAGATE : 0);
}

/* The start of an intra-area-prefix-LSA, which names the LSA that its prefixes belong to. */
static struct buffer begin_prefixes(const struct ospf *ospf, size_t count, uint16_t type,
				    uint32_t id)
{
	struct buffer body = encode_begin(0);

	buffer_append_be(&body, count, 2);
	buffer_append_be(&body, type, 2);
	buffer_append_be(&body, id, 4);
	buffer_append_be(&body, ospf->router_id, 4);
	return body;
}

static void append_link(struct buffer *out, const struct ospf_interface *interface,
			const struct router_link *link)
{
	const struct ospf_neighbor *far = link->neighbor;

	buffer_append_be(out, link->type << 8, 2);
	buffer_append_be(out, link->metric, 2);
	buffer_append_be(out, interface->id, 4);
	buffer_append_be(out, far != NULL ? far->interface_id : interface->id, 4);
	buffer_append_be(out, far != NULL ? far->router_id : interface->ospf->router_id, 4);
}

static void encode_router(struct ospf_area *area)
{
	uint32_t first_word = (uint32_t)border_router_flags(area) << 24 | area_options(area);
	struct buffer classic = encode_begin(0), extended = encode_begin(0);
	struct router_link link;

	buffer_append_be(&classic, first_word, 4);
	buffer_append_be(&extended, first_word, 4);
	INTERFACE_FOREACH (interface, area->scope.ospf) {
		if (interface->area != area || !encode_link_of(interface, &link))
			continue;

		size_t start = encode_tlv(&extended, TLV_ROUTER_LINK);

		append_link(&classic, interface, &link);
		append_link(&extended, interface, &link);
		encode_adjacency_sids(&extended, interface);
		encode_tlv_end(&extended, start);
	}
	encode_finish(&area->scope, V3_ROUTER_LSA, 0, &classic);
	encode_finish(&area->scope, V3_ROUTER_LSA | V3_EXTENDED, 0, &extended);
}

static void append_prefix_tlv(struct buffer *out, const struct ospf *ospf,
			      const struct ospf_prefix *prefix)
{
	static const uint16_t types[] = {
		[PREFIX_INTRA_AREA] = TLV_INTRA_AREA_PREFIX,
		[PREFIX_INTER_AREA] = TLV_INTER_AREA_PREFIX,
		[PREFIX_EXTERNAL] = TLV_EXTERNAL_PREFIX,
		[PREFIX_NSSA] = TLV_EXTERNAL_PREFIX,
	};
	bool is_type_2 = prefix->kind >= PREFIX_EXTERNAL && !prefix->base.is_type_1;
	size_t start = encode_tlv(out, types[prefix->kind]);

	buffer_append_be(out, is_type_2 ? EXTERNAL_TYPE_2 : 0, 1);
	buffer_append_be(out, prefix->base.metric, 3);
	append_prefix(out, &prefix->base.ip, options_of(ospf, prefix, true), 0);
	if (address_is_set(&prefix->forwarding))
		encode_value(out, SUB_TLV_FORWARDING, prefix->forwarding.bytes, IP_ADDRESS_SIZE);
	if (prefix->base.tag != 0)
		encode_value(out, SUB_TLV_TAG, &(uint32_t){htobe32(prefix->base.tag)}, 4);
	encode_prefix_sub_tlvs(out, ospf, prefix);
	encode_tlv_end(out, start);
}

static void encode_own_prefixes(struct ospf_scope *scope, const struct ospf_prefixes *own)
{
	const struct ospf *ospf = scope->ospf;
	struct buffer body = begin_prefixes(ospf, 0, V3_ROUTER_LSA | V3_EXTENDED, 0);
	size_t empty_size = body.size;

	VECTOR_FOREACH (prefix, own->all)
		if (encode_has_sub_tlvs(prefix))
			append_prefix_tlv(&body, ospf, prefix);
	if (body.size > empty_size)
		encode_finish(scope, V3_INTRA_AREA_PREFIX_LSA | V3_EXTENDED, OWN_PREFIXES_ID,
			      &body);
	buffer_free(&body);

	for (size_t first = 0; first < own->all.count; first += PREFIXES_PER_LSA) {
		const struct ospf_prefix *prefixes = own->all.items + first;
		size_t count = MIN(own->all.count - first, PREFIXES_PER_LSA);

		body = begin_prefixes(ospf, count, V3_ROUTER_LSA, 0);
		for (size_t i = 0; i < count; i++)
			append_prefix(&body, &prefixes[i].base.ip,
				      options_of(ospf, &prefixes[i], false),
				      prefixes[i].base.metric);
		encode_finish(scope, V3_INTRA_AREA_PREFIX_LSA,
			      OWN_PREFIXES_ID + first / PREFIXES_PER_LSA, &body);
	}
}

static void encode_area(struct ospf_area *area)
{
	struct buffer information = encode_begin(0);
	struct ospf_prefixes own = {0};

	encode_router(area);
	advertise_list_own_prefixes(area, false, &own);
	encode_own_prefixes(&area->scope, &own);
	free(own.all.items);
	encode_router_information(&information, area->scope.ospf);
	encode_finish(&area->scope, V3_ROUTER_INFORMATION_LSA, 0, &information);
}

struct lan_prefix {
	struct ip_prefix ip;
	uint8_t options;
};

/* What a DR gathers from the link-LSAs of the routers on its LAN (RFC 5340 section 4.4.3.9). */
struct lan {
	uint32_t options;
	VECTOR(struct lan_prefix) prefixes;
};

static void add_lan_prefix(struct lan *lan, struct ip_prefix ip, uint8_t options)
{
	const size_t count_max = LSA_SIZE_MAX / (4 + IP_ADDRESS_SIZE) - 1;

	if ((options & (PREFIX_NO_UNICAST | PREFIX_LOCAL_ADDRESS)) ||
	    address_is_link_local(&ip.address) || lan->prefixes.count == count_max)
		return;
	VECTOR_FOREACH (known, lan->prefixes) {
		if (memcmp(&known->ip, &ip, sizeof(ip)) == 0) {
			known->options |= options;
			return;
		}
	}
	VECTOR_PUSH(lan->prefixes, (struct lan_prefix){ip, options});
}

static void read_link_lsa(struct lan *lan, const struct ospf_neighbor *neighbor)
{
	struct flood_key key = lsa_key(V3_LINK_LSA, neighbor->interface_id, neighbor->router_id);
	const struct flood_entry *entry = flood_find(&neighbor->interface->scope.store, &key);
	struct fault fault = {0};

	if (entry == NULL || entry->purged)
		return;

	struct cursor body =
		cursor_of(entry->bytes + LSA_HEADER_SIZE, entry->size - LSA_HEADER_SIZE, &fault);

	lan->options |= cursor_u32(&body) & 0xffffff;
	cursor_skip(&body, IP_ADDRESS_SIZE);
	for (uint32_t count = cursor_u32(&body); count > 0 && cursor_has_more(&body); count--) {
		uint32_t word = cursor_u32(&body);
		struct ip_prefix ip = cursor_prefix(&body, IP_V6, word >> 24, 4);

		if (!cursor_failed(&body))
			add_lan_prefix(lan, ip, word >> 16 & 0xff);
	}
}

static void encode_network(struct ospf_interface *interface, struct lan *lan)
{
	struct ospf_scope *scope = &interface->area->scope;
	struct buffer body = encode_begin(0);

	NEIGHBOR_FOREACH (neighbor, interface)
		if (neighbor->state == NEIGHBOR_FULL)
			read_link_lsa(lan, neighbor);
	buffer_append_be(&body, lan->options, 4);
	encode_attached_routers(&body, interface);
	encode_finish(scope, V3_NETWORK_LSA, interface->id, &body);
	if (lan->prefixes.count == 0)
		return;
	body = begin_prefixes(interface->ospf, lan->prefixes.count, V3_NETWORK_LSA, interface->id);
	VECTOR_FOREACH (prefix, lan->prefixes)
		append_prefix(&body, &prefix->ip, prefix->options, 0);
	encode_finish(scope, V3_INTRA_AREA_PREFIX_LSA, interface->id, &body);
}

static void encode_interface(struct ospf_interface *interface)
{
	const struct port_config *port = interface->port->config;
	struct lan lan = {.options = area_options(interface->area)};

	if (interface->state == INTERFACE_PASSIVE)
		return;
	for (size_t i = 0; i < port->address_count; i++)
		if (port->addresses[i].address.family == IP_V6)
			add_lan_prefix(&lan,
				       ip_prefix_of(&port->addresses[i].address,
						    port->addresses[i].length),
				       local_address_bit(&port->addresses[i]));

	struct buffer body = encode_begin(0);

	buffer_append_be(&body, interface->config->priority, 1);
	buffer_append_be(&body, lan.options, 3);
	buffer_append(&body, interface->address.address.bytes, IP_ADDRESS_SIZE);
	buffer_append_be(&body, lan.prefixes.count, 4);
	VECTOR_FOREACH (prefix, lan.prefixes)
		append_prefix(&body, &prefix->ip, 0, 0);
	encode_finish(&interface->scope, V3_LINK_LSA, interface->id, &body);
	if (interface->state == INTERFACE_DESIGNATED && interface_is_transit(interface))
		encode_network(interface, &lan);
	free(lan.prefixes.items);
}

static uint8_t external_flags(const struct ospf_prefix *prefix)
{
	return (prefix->base.is_type_1 ? 0 : EXTERNAL_TYPE_2) |
	       (address_is_set(&prefix->forwarding) ? EXTERNAL_HAS_FORWARDING : 0) |
	       (prefix->base.tag != 0 ? EXTERNAL_HAS_TAG : 0);
}

static void encode_prefix(struct ospf_scope *scope, const struct ospf_prefix *prefix)
{
	static const uint16_t types[] = {
		[PREFIX_INTER_AREA] = V3_INTER_AREA_PREFIX_LSA,
		[PREFIX_EXTERNAL] = V3_EXTERNAL_LSA,
		[PREFIX_NSSA] = V3_NSSA_LSA,
	};
	uint16_t type = types[prefix->kind];
	uint32_t id = encode_choose_id(scope, type, 0, &prefix->base.ip);
	uint8_t flags = prefix->kind != PREFIX_INTER_AREA ? external_flags(prefix) : 0;
	struct buffer body = encode_begin(0);

	buffer_append_be(&body, flags, 1);
	buffer_append_be(&body, prefix->base.metric, 3);
	append_prefix(&body, &prefix->base.ip, options_of(scope->ospf, prefix, false), 0);
	if (flags & EXTERNAL_HAS_FORWARDING)
		buffer_append(&body, prefix->forwarding.bytes, IP_ADDRESS_SIZE);
	if (flags & EXTERNAL_HAS_TAG)
		buffer_append_be(&body, prefix->base.tag, 4);
	encode_finish(scope, type, id, &body);
	if (!encode_has_sub_tlvs(prefix))
		return;
	body = encode_begin(0);
	append_prefix_tlv(&body, scope->ospf, prefix);
	encode_finish(scope, type | V3_EXTENDED, id, &body);
}

static void encode_boundary_router(struct ospf_scope *scope, uint32_t router_id, uint32_t metric,
				   uint32_t options)
{
	struct buffer body = encode_begin(0);

	buffer_append_be(&body, options, 4);
	buffer_append_be(&body, metric, 4);
	buffer_append_be(&body, router_id, 4);
	encode_finish(scope, V3_INTER_AREA_ROUTER_LSA, router_id, &body);
}

/* The LSA needs a prefix TLV, whose NU bit keeps it out of routing (RFC 8666 section 8.1). */
static void encode_range(struct ospf_scope *scope, const struct mapping *range,
			 const struct buffer *sids)
{
	uint16_t type = V3_INTER_AREA_PREFIX_LSA | V3_EXTENDED;
	struct buffer body = encode_begin(0);
	size_t start = encode_tlv(&body, TLV_INTER_AREA_PREFIX);

	buffer_append_be(&body, 0, 4);
	append_prefix(&body, &range->first, PREFIX_NO_UNICAST, 0);
	encode_tlv_end(&body, start);

	start = encode_tlv(&body, TLV_PREFIX_RANGE);
	buffer_append_be(&body, range->first.length, 1);
	buffer_append_be(&body, RANGE_FAMILY_IPV6, 1);
	buffer_append_be(&body, range->count, 2);
	buffer_append_be(&body, 0, 4);
	append_address(&body, &range->first);
	buffer_append(&body, sids->data, sids->size);
	encode_tlv_end(&body, start);
	encode_finish(scope, type, encode_choose_id(scope, type, RANGES_ID, &range->first), &body);
}

const struct ospf_encoding ospfv3_encoding = {encode_area, encode_interface, encode_prefix,
					      encode_boundary_router, encode_range};
