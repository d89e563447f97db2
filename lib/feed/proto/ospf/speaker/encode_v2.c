/* This router's OSPFv2 LSAs: appendix A.4, RFC 3101, and the opaque LSAs of RFC 7684. */
#include "feed/proto/ospf/speaker/encode.h"

#include "net/headers.h"

#define TLV_EXTENDED_PREFIX 1
#define TLV_EXTENDED_PREFIX_RANGE 2
#define TLV_EXTENDED_LINK 1
#define PREFIX_ATTACHED 0x80
#define EXTERNAL_TYPE_2 0x80

static const uint8_t lsa_types[] = {
	[PREFIX_INTRA_AREA] = V2_ROUTER_LSA,
	[PREFIX_INTER_AREA] = V2_SUMMARY_LSA,
	[PREFIX_EXTERNAL] = V2_EXTERNAL_LSA,
	[PREFIX_NSSA] = V2_NSSA_LSA,
};

static struct buffer begin(const struct ospf_scope *scope)
{
	return encode_begin(scope->area != NULL ? area_options(scope->area) & OPTION_EXTERNAL
						: OPTION_EXTERNAL);
}

static uint32_t opaque_id(uint8_t opaque_type, uint32_t number)
{
	return (uint32_t)opaque_type << 24 | number;
}

/* The Link ID and the Link Data. An unnumbered link has its index in place of an address. */
static void append_link_ends(struct buffer *out, const struct ospf_interface *interface,
			     const struct router_link *link)
{
	buffer_append_be(out,
			 link->type == OSPF_LINK_TRANSIT ? interface->designated
							 : link->neighbor->router_id,
			 4);
	buffer_append_be(out,
			 interface->is_unnumbered ? interface->id : interface_lan_id(interface), 4);
}

static void encode_extended_prefix(struct ospf_scope *scope, const struct ospf_prefix *prefix)
{
	uint16_t type = scope->area != NULL ? V2_AREA_OPAQUE_LSA : V2_AS_OPAQUE_LSA;
	uint8_t flags = encode_prefix_flags(scope->ospf, prefix);

	if (flags == 0 && !encode_has_sub_tlvs(prefix))
		return;
	if (prefix->is_attached && prefix->kind == PREFIX_INTER_AREA)
		flags |= PREFIX_ATTACHED;

	struct buffer body = begin(scope);
	size_t start = encode_tlv(&body, TLV_EXTENDED_PREFIX);

	buffer_append_be(&body, lsa_types[prefix->kind], 1);
	buffer_append_be(&body, prefix->base.ip.length, 1);
	buffer_append_be(&body, flags, 2); /* after the address family, 0 */
	buffer_append(&body, prefix->base.ip.address.bytes, 4);
	encode_prefix_sub_tlvs(&body, scope->ospf, prefix);
	encode_tlv_end(&body, start);
	encode_finish(
		scope, type,
		encode_choose_id(scope, type, opaque_id(V2_EXTENDED_PREFIX, 0), &prefix->base.ip),
		&body);
}

static void encode_router(struct ospf_area *area, const struct ospf_prefixes *stubs)
{
	struct buffer body = begin(&area->scope);
	size_t count = stubs->all.count;
	struct router_link link;

	INTERFACE_FOREACH (interface, area->scope.ospf)
		count += interface->area == area && encode_link_of(interface, &link);
	buffer_append_be(&body, border_router_flags(area) << 8, 2);
	buffer_append_be(&body, count, 2);
	INTERFACE_FOREACH (interface, area->scope.ospf) {
		if (interface->area != area || !encode_link_of(interface, &link))
			continue;
		append_link_ends(&body, interface, &link);
		buffer_append_be(&body, link.type << 8, 2);
		buffer_append_be(&body, link.metric, 2);
	}
	VECTOR_FOREACH (stub, stubs->all) {
		buffer_append(&body, stub->base.ip.address.bytes, 4);
		buffer_append_be(&body, ospf_mask_of(stub->base.ip.length), 4);
		buffer_append_be(&body, OSPF_LINK_STUB << 8, 2);
		buffer_append_be(&body, stub->base.metric, 2);
	}
	encode_finish(&area->scope, V2_ROUTER_LSA, area->scope.ospf->router_id, &body);
}

static void encode_area(struct ospf_area *area)
{
	struct buffer information = begin(&area->scope);
	struct ospf_prefixes stubs = {0};

	advertise_list_own_prefixes(area, false, &stubs);
	encode_router(area, &stubs);
	encode_router_information(&information, area->scope.ospf);
	encode_finish(&area->scope, V2_AREA_OPAQUE_LSA, opaque_id(V2_ROUTER_INFORMATION, 0),
		      &information);
	VECTOR_FOREACH (stub, stubs.all)
		encode_extended_prefix(&area->scope, stub);
	free(stubs.all.items);
}

static void encode_interface(struct ospf_interface *interface)
{
	struct ospf_scope *scope = &interface->area->scope;
	struct router_link link;
	struct buffer body;

	if (!encode_link_of(interface, &link))
		return;
	if (interface->state == INTERFACE_DESIGNATED) {
		body = begin(scope);
		buffer_append_be(&body, ospf_mask_of(interface->address.length), 4);
		encode_attached_routers(&body, interface);
		encode_finish(scope, V2_NETWORK_LSA, interface_lan_id(interface), &body);
	}
	if (!interface->port->config->mpls)
		return;
	body = begin(scope);

	size_t start = encode_tlv(&body, TLV_EXTENDED_LINK);

	buffer_append_be(&body, (uint32_t)link.type << 24, 4);
	append_link_ends(&body, interface, &link);
	encode_adjacency_sids(&body, interface);
	encode_tlv_end(&body, start);
	encode_finish(scope, V2_AREA_OPAQUE_LSA, opaque_id(V2_EXTENDED_LINK, interface->id), &body);
}

/*
 * Appendix E: the ID is the prefix's address. If another prefix has that, it gets host bits. False
 * if every ID is taken, which means that host routes cover the whole prefix.
 */
static bool choose_id(const struct ospf_scope *scope, uint16_t type, const struct ip_prefix *prefix,
		      uint32_t *id)
{
	uint32_t address = load_be32(prefix->address.bytes);
	uint32_t host_bits = ~ospf_mask_of(prefix->length);

	for (*id = address; encode_id_is_taken(scope, type, *id); *id = address | host_bits--)
		if (host_bits == 0)
			return false;
	return true;
}

static void encode_prefix(struct ospf_scope *scope, const struct ospf_prefix *prefix)
{
	uint16_t type = lsa_types[prefix->kind];
	bool is_external = prefix->kind != PREFIX_INTER_AREA;
	uint32_t id;

	if (!choose_id(scope, type, &prefix->base.ip, &id))
		return;

	struct buffer body = prefix->propagate ? encode_begin(OPTION_NSSA) : begin(scope);

	buffer_append_be(&body, ospf_mask_of(prefix->base.ip.length), 4);
	buffer_append_be(&body, is_external && !prefix->base.is_type_1 ? EXTERNAL_TYPE_2 : 0, 1);
	buffer_append_be(&body, prefix->base.metric, 3);
	if (is_external) {
		buffer_append(&body, prefix->forwarding.bytes, 4);
		buffer_append_be(&body, prefix->base.tag, 4);
	}
	encode_finish(scope, type, id, &body);
	encode_extended_prefix(scope, prefix);
}

static void encode_boundary_router(struct ospf_scope *scope, uint32_t router_id, uint32_t metric,
				   uint32_t options)
{
	struct buffer body = begin(scope);

	(void)options;
	buffer_append_be(&body, 0, 4);
	buffer_append_be(&body, metric, 4);
	encode_finish(scope, V2_BOUNDARY_SUMMARY_LSA, router_id, &body);
}

static void encode_range(struct ospf_scope *scope, const struct mapping *range,
			 const struct buffer *sids)
{
	uint32_t id = encode_choose_id(scope, V2_AREA_OPAQUE_LSA, opaque_id(V2_EXTENDED_PREFIX, 0),
				       &range->first);
	struct buffer body = begin(scope);
	size_t start = encode_tlv(&body, TLV_EXTENDED_PREFIX_RANGE);

	buffer_append_be(&body, range->first.length << 8, 2); /* and the address family, 0 */
	buffer_append_be(&body, range->count, 2);
	buffer_append_be(&body, (uint32_t)OSPF_RANGE_INTER_AREA << 24, 4);
	buffer_append(&body, range->first.address.bytes, 4);
	buffer_append(&body, sids->data, sids->size);
	encode_tlv_end(&body, start);
	encode_finish(scope, V2_AREA_OPAQUE_LSA, id, &body);
}

const struct ospf_encoding ospfv2_encoding = {encode_area, encode_interface, encode_prefix,
					      encode_boundary_router, encode_range};
