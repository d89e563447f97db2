/* RFC 5642, 7770, 8476, 8665, 8666 and 9084 are much the same for both versions. */
#include "feed/proto/ospf/speaker/encode.h"

#include "base/digest.h"
#include "net/headers.h"

#define OSPF_TLV_HEADER_SIZE 4
#define ID_MASK 0xffffff
#define CAPABLE_OF_STUB_ROUTER 0x20000000 /* RFC 7770 section 2.5 */
#define ALGORITHM_SPF 0
#define SUB_TLV_FIRST_LABEL 1

enum {
	INFORMATION_CAPABILITIES = 1,
	INFORMATION_HOSTNAME = 7,
	INFORMATION_ALGORITHMS = 8,
	INFORMATION_SRGB = 9,
	INFORMATION_NODE_MSD = 12,
	INFORMATION_SRLB = 14,
};

static const struct sub_tlv_types {
	uint16_t prefix_sid, source_router_id, source_address, adjacency_sid, lan_adjacency_sid;
} sub_tlv_types[] = {
	[IGP_OSPFV2] = {2, 4, 5, 2, 3},
	[IGP_OSPFV3] = {4, 27, 28, 5, 6},
};

struct buffer encode_begin(uint8_t options)
{
	struct buffer body = {0};

	buffer_append_be(&body, options, 1);
	return body;
}

void encode_finish(struct ospf_scope *scope, uint16_t type, uint32_t id, struct buffer *body)
{
	struct flood_key key = lsa_key(type, id, scope->ospf->router_id);

	if (body->failed)
		memory_note_failure();
	else if (body->size > LSA_SIZE_MAX)
		log_error("%s: an LSA of type %#x would have %zu bytes, and is left out",
			  ospf_name(scope->ospf), type, body->size);
	else
		origin_want(&scope->store, OSPF_ORIGIN_GROUP, &key, body->data, body->size);
	buffer_free(body);
}

bool encode_id_is_taken(const struct ospf_scope *scope, uint16_t type, uint32_t id)
{
	struct flood_key key = lsa_key(type, id, scope->ospf->router_id);

	return origin_is_declared(&scope->store, &key);
}

uint32_t encode_choose_id(const struct ospf_scope *scope, uint16_t type, uint32_t base,
			  const struct ip_prefix *prefix)
{
	uint32_t offset = digest_bytes(0, prefix, sizeof(*prefix)) & ID_MASK;

	while (offset == 0 || encode_id_is_taken(scope, type, base + offset))
		offset = (offset + 1) & ID_MASK;
	return base + offset;
}

size_t encode_tlv(struct buffer *out, uint16_t type)
{
	buffer_append_be(out, (uint32_t)type << 16, OSPF_TLV_HEADER_SIZE);
	return out->size;
}

void encode_tlv_end(struct buffer *out, size_t start)
{
	size_t size = out->size - start;

	if (!out->failed)
		store_be16((uint8_t *)out->data + start - 2, size);
	buffer_append_be(out, 0, -size % 4);
}

void encode_value(struct buffer *out, uint16_t type, const void *value, size_t size)
{
	size_t start = encode_tlv(out, type);

	buffer_append(out, value, size);
	encode_tlv_end(out, start);
}

static void encode_label_block(struct buffer *out, uint16_t type, const struct label_block *block)
{
	for (size_t i = 0; i < block->count; i++) {
		size_t range = encode_tlv(out, type);

		buffer_append_be(out, block->ranges[i].size << 8, 4);

		size_t first = encode_tlv(out, SUB_TLV_FIRST_LABEL);

		buffer_append_be(out, block->ranges[i].first, 3);
		encode_tlv_end(out, first);
		encode_tlv_end(out, range);
	}
}

void encode_router_information(struct buffer *out, const struct ospf *ospf)
{
	const struct router_config *router = ospf->speaker.router;
	uint8_t capabilities[4], msd[NODE_MSD_SIZE_MAX];

	store_be32(capabilities, CAPABLE_OF_STUB_ROUTER);
	encode_value(out, INFORMATION_CAPABILITIES, capabilities, sizeof(capabilities));
	if (router->name != NULL && router->name[0] != '\0')
		encode_value(out, INFORMATION_HOSTNAME, router->name, strlen(router->name));
	encode_value(out, INFORMATION_ALGORITHMS, &(uint8_t){ALGORITHM_SPF}, 1);
	encode_label_block(out, INFORMATION_SRGB, &router->srgb);
	encode_label_block(out, INFORMATION_SRLB, &router->srlb);
	encode_value(out, INFORMATION_NODE_MSD, msd,
		     advertised_node_msd(router, &ospf->protocol.host->decoder->codes, msd));
}

void encode_prefix_sid(struct buffer *out, const struct ospf *ospf, uint8_t flags,
		       uint8_t algorithm, uint32_t index)
{
	size_t start = encode_tlv(out, sub_tlv_types[ospf->igp].prefix_sid);

	buffer_append_be(out, flags, 1);
	/* The algorithm ends the word in OSPFv2, and follows the flags in OSPFv3. */
	buffer_append_be(out, ospf->igp == IGP_OSPFV2 ? algorithm : algorithm << 16, 3);
	buffer_append_be(out, index, 4);
	encode_tlv_end(out, start);
}

uint8_t encode_prefix_flags(const struct ospf *ospf, const struct ospf_prefix *prefix)
{
	return advertised_flags(&prefix->base, ospf->igp, &ospf->protocol.host->decoder->codes);
}

bool encode_has_sub_tlvs(const struct ospf_prefix *prefix)
{
	/* The source says whose capabilities the flags are, so it is of no use without them. */
	return prefix->base.index != ABSENT ||
	       (address_is_set(&prefix->base.source) && (prefix->base.elc || prefix->base.flc));
}

void encode_prefix_sub_tlvs(struct buffer *out, const struct ospf *ospf,
			    const struct ospf_prefix *prefix)
{
	const struct sub_tlv_types *types = &sub_tlv_types[ospf->igp];
	const struct ip_address *source = &prefix->base.source;
	/* RFC 8665 section 5: the label must reach a border router that has to send it on. */
	uint8_t flags = (prefix->is_attached ? 0 : OSPF_SID_NO_PHP) |
			(prefix->base.is_mapped ? OSPF_SID_MAPPED : 0);

	if (prefix->base.index != ABSENT)
		encode_prefix_sid(out, ospf, flags, ALGORITHM_SPF, prefix->base.index);
	if (!address_is_set(source))
		return;
	/* RFC 9084 section 2: a router of another protocol has an address, but no OSPF router ID.
	 */
	if (!prefix->is_foreign && source->family == IP_V4)
		encode_value(out, types->source_router_id, source->bytes, OSPF_ROUTER_ID_SIZE);
	else if (source->family == ospf->family)
		encode_value(out, types->source_address, source->bytes,
			     ip_family_bits(source->family) / 8);
}

/* RFC 8665 section 7.4.2: on a LAN the DR gets an Adj-SID, and the others LAN Adj-SIDs. */
void encode_adjacency_sids(struct buffer *out, const struct ospf_interface *interface)
{
	const struct sub_tlv_types *types = &sub_tlv_types[interface->ospf->igp];
	const struct ospf_neighbor *designated = interface_designated(interface);

	NEIGHBOR_FOREACH (neighbor, interface) {
		if (neighbor->adjacency_label == 0)
			continue;

		bool is_named = interface_is_lan(interface) && neighbor != designated;
		size_t start =
			encode_tlv(out, is_named ? types->lan_adjacency_sid : types->adjacency_sid);

		buffer_append_be(out, OSPF_ADJACENCY_VALUE_AND_LOCAL, 1);
		buffer_append_be(out, 0, 3); /* the default topology, and no weight */
		if (is_named)
			buffer_append_be(out, neighbor->router_id, 4);
		buffer_append_be(out, neighbor->adjacency_label, 3);
		encode_tlv_end(out, start);
	}
}

void encode_attached_routers(struct buffer *out, const struct ospf_interface *interface)
{
	buffer_append_be(out, interface->ospf->router_id, 4);
	NEIGHBOR_FOREACH (neighbor, interface)
		if (neighbor->state == NEIGHBOR_FULL)
			buffer_append_be(out, neighbor->router_id, 4);
}

bool encode_link_of(const struct ospf_interface *interface, struct router_link *link)
{
	bool is_lan = interface_is_lan(interface);

	*link = (struct router_link){
		.type = is_lan ? OSPF_LINK_TRANSIT : OSPF_LINK_POINT_TO_POINT,
		/* RFC 6987: others then avoid this router, but still reach its own prefixes. */
		.metric = advertise_is_overloaded(interface->ospf) ? MAX_LINK_METRIC
								   : interface->config->metric,
		.neighbor = is_lan ? interface_designated(interface)
				   : TAILQ_FIRST(&interface->neighbors),
	};
	return is_lan ? interface_is_transit(interface)
		      : link->neighbor != NULL && link->neighbor->state == NEIGHBOR_FULL;
}
