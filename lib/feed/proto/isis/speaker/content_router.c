/* What this router says of itself and its links: RFC 5301, 5305, 5307, 6119, 7981, 8491 and 8667.
 */
#include <ctype.h>

#include "base/digest.h"
#include "feed/proto/isis/speaker/content.h"

#define TOPOLOGY_OVERLOADED 0x8000
#define TOPOLOGY_ATTACHED 0x4000
#define SRGB_IPV4 0x80
#define SRGB_IPV6 0x40
#define SUB_TLV_LABEL 1

/* The sub-TLVs of one neighbour must leave room in their TLV for its other fields. */
#define LINK_SUB_TLVS_MAX 242
#define LAN_ADJACENCY_SID_SIZE 13

bool isis_is_overloaded(const struct isis *isis)
{
	return isis->config->overloaded || isis->settings->common.overload;
}

bool isis_claims_attachment(const struct level *level, uint16_t topology)
{
	return level->number == 1 && (level->isis->attached_topologies & TOPOLOGY_BIT(topology)) &&
	       !isis_is_overloaded(level->isis);
}

static void add_label_block(struct buffer *out, uint8_t type, uint8_t flags,
			    const struct label_block *block)
{
	if (block->count == 0)
		return;

	size_t tlv = isis_tlv_begin(out, type);

	buffer_append_be(out, flags, 1);
	for (size_t i = 0; i < block->count; i++) {
		buffer_append_be(out, block->ranges[i].size, 3);

		size_t label = isis_tlv_begin(out, SUB_TLV_LABEL);

		buffer_append_be(out, block->ranges[i].first, 3);
		isis_tlv_end(out, label);
	}
	isis_tlv_end(out, tlv);
}

/* RFC 7981 section 3: a router without IPv4 gives 0.0.0.0, and its IPv6 router ID in a sub-TLV. */
static void add_capability(struct buffer *out, const struct isis *isis)
{
	static const uint8_t shortest_path_first = 0;
	const struct router_config *router = isis->config->router;
	unsigned int families = isis_router_families(isis);
	struct ip_address router_id = isis_router_id(isis);
	uint8_t msd[NODE_MSD_SIZE_MAX];
	size_t tlv = isis_tlv_begin(out, TLV_ROUTER_CAPABILITY);

	buffer_append(out, router_id.bytes, 4);
	buffer_append_be(out, 0, 1);
	if (!address_is_set(&router_id) && isis_router_address(isis, IP_V6) != NULL)
		isis_tlv_add_address(out, CAPABILITY_IPV6_ROUTER_ID,
				     isis_router_address(isis, IP_V6));
	add_label_block(out, CAPABILITY_SRGB,
			(families & FAMILY_BIT(IP_V4) ? SRGB_IPV4 : 0) |
				(families & FAMILY_BIT(IP_V6) ? SRGB_IPV6 : 0),
			&router->srgb);
	isis_tlv_add(out, CAPABILITY_ALGORITHMS, &shortest_path_first, 1);
	add_label_block(out, CAPABILITY_SRLB, 0, &router->srlb);
	isis_tlv_add(out, CAPABILITY_NODE_MSD, msd,
		     advertised_node_msd(router, &isis->protocol.host->decoder->codes, msd));
	isis_tlv_end(out, tlv);
}

/* RFC 5301 section 3: the name is in 7-bit ASCII. */
void isis_add_hostname(struct buffer *out, const struct isis *isis)
{
	const char *name = isis->config->router->name;

	if (name[0] == '\0')
		return;

	size_t tlv = isis_tlv_begin(out, TLV_HOSTNAME);

	for (size_t i = 0; name[i] != '\0' && i < TLV_VALUE_MAX; i++)
		buffer_append_be(out, isascii(name[i]) ? name[i] : '_', 1);
	isis_tlv_end(out, tlv);
}

void isis_describe_router(struct lsp_content *content, const struct level *level)
{
	const struct isis *isis = level->isis;
	struct ip_address router_id = isis_router_id(isis);
	struct buffer *out = &content->bytes;

	isis_add_areas(out, isis);
	isis_add_protocols(out, isis_router_families(isis));
	isis_add_topologies(out, isis,
			    (isis_is_overloaded(isis) ? TOPOLOGY_OVERLOADED : 0) |
				    (isis_claims_attachment(level, TOPOLOGY_IPV6_UNICAST)
					     ? TOPOLOGY_ATTACHED
					     : 0));
	isis_add_hostname(out, isis);
	if (address_is_set(&router_id)) {
		isis_tlv_add_address(out, TLV_IPV4_ROUTER_ID, &router_id);
		isis_tlv_add_address(out, TLV_IPV4_ADDRESSES, &router_id);
	}
	if (isis_router_address(isis, IP_V6) != NULL) {
		isis_tlv_add_address(out, TLV_IPV6_ROUTER_ID, isis_router_address(isis, IP_V6));
		isis_tlv_add_address(out, TLV_IPV6_ADDRESSES, isis_router_address(isis, IP_V6));
	}
	add_capability(out, isis);
	lsp_content_add(content, 0, 0, 0);
}

/* One entry of a list of neighbours, while its sub-TLVs are being written. */
struct link_entry {
	struct lsp_content *content;
	const struct circuit *circuit;
	const struct node_id *to;
	uint16_t topology;
	unsigned int part; /* a LAN with many Adj-SIDs is listed several times */
	size_t sub_tlvs;
};

static void add_own_addresses(const struct link_entry *link)
{
	for (int family = 0; family < IP_FAMILY_COUNT; family++) {
		const struct ip_address *address = isis_port_address(link->circuit->port, family);

		if (address != NULL &&
		    isis_is_in_topology(link->circuit->isis, family, link->topology))
			isis_tlv_add_address(&link->content->bytes,
					     family == IP_V4 ? LINK_IPV4_LOCAL : LINK_IPV6_LOCAL,
					     address);
	}
}

/* The identifiers tell parallel links apart, even unnumbered ones (RFC 5307 section 1.1). */
static void begin_link(struct link_entry *link, uint32_t remote_id)
{
	struct buffer *out = &link->content->bytes;

	buffer_append(out, link->to->bytes, ISIS_SYSTEM_ID_SIZE + 1);
	buffer_append_be(out, link->circuit->settings->metric, 3);
	buffer_append_be(out, 0, 1);
	link->sub_tlvs = out->size;

	size_t tlv = isis_tlv_begin(out, LINK_IDENTIFIERS);

	buffer_append_be(out, link->circuit->id, 4);
	buffer_append_be(out, remote_id, 4);
	isis_tlv_end(out, tlv);
	add_own_addresses(link);
}

static void end_link(struct link_entry *link)
{
	uint64_t identity =
		digest_word(digest_word(link->circuit->id, link->topology), link->part++);

	isis_tlv_end(&link->content->bytes, link->sub_tlvs);
	lsp_content_add(link->content, identity,
			link->topology != 0 ? TLV_TOPOLOGY_NEIGHBORS : TLV_NEIGHBORS,
			link->topology);
}

/* The label is local and not protected, and its weight is 0. */
static void add_adjacency_sids(struct link_entry *link, const struct isis_adjacency *adjacency)
{
	struct buffer *out = &link->content->bytes;
	bool on_lan = !link->circuit->point_to_point;

	for (int family = 0; family < IP_FAMILY_COUNT; family++) {
		if (adjacency->labels[family] == 0 ||
		    !isis_is_in_topology(link->circuit->isis, family, link->topology))
			continue;
		if (out->size - link->sub_tlvs + LAN_ADJACENCY_SID_SIZE > LINK_SUB_TLVS_MAX) {
			end_link(link);
			begin_link(link, 0);
		}

		size_t tlv =
			isis_tlv_begin(out, on_lan ? LINK_LAN_ADJACENCY_SID : LINK_ADJACENCY_SID);

		buffer_append_be(out,
				 ISIS_ADJACENCY_VALUE_AND_LOCAL |
					 (family == IP_V6 ? ISIS_ADJACENCY_IPV6 : 0),
				 1);
		buffer_append_be(out, 0, 1);
		if (on_lan)
			buffer_append(out, adjacency->id.bytes, ISIS_SYSTEM_ID_SIZE);
		buffer_append_be(out, adjacency->labels[family], 3);
		isis_tlv_end(out, tlv);
	}
}

static void add_neighbor_addresses(const struct link_entry *link,
				   const struct neighbor_traits *traits)
{
	const struct isis *isis = link->circuit->isis;
	struct buffer *out = &link->content->bytes;

	if (isis_port_address(link->circuit->port, IP_V4) != NULL &&
	    address_is_set(&traits->addresses[IP_V4]) &&
	    isis_is_in_topology(isis, IP_V4, link->topology))
		isis_tlv_add_address(out, LINK_IPV4_REMOTE, &traits->addresses[IP_V4]);
	if (address_is_set(&traits->global_ipv6) &&
	    isis_is_in_topology(isis, IP_V6, link->topology))
		isis_tlv_add_address(out, LINK_IPV6_REMOTE, &traits->global_ipv6);
}

static void describe_point_to_point(struct link_entry *link)
{
	const struct isis_adjacency *adjacency = isis_find_adjacency(link->circuit, 0, NULL);

	if (link->topology != 0 ? !isis_adjacency_carries(adjacency, IP_V6)
				: !adjacency->traits.has_standard_topology)
		return;
	link->to = &adjacency->id;
	begin_link(link, adjacency->circuit_id);
	add_neighbor_addresses(link, &adjacency->traits);
	add_adjacency_sids(link, adjacency);
	end_link(link);
}

static void describe_lan_link(struct link_entry *link, const struct flooder *flooder)
{
	bool is_shared = link->topology == 0;

	/* RFC 5120 section 2.2: a LAN is in the IPv6 topology only if some neighbour there is. */
	VECTOR_FOREACH (adjacency, link->circuit->adjacencies)
		is_shared |= adjacency_serves(*adjacency, flooder->level->number) &&
			     (*adjacency)->traits.has_ipv6_topology;
	if (flooder->lan_id.size == 0 || !is_shared)
		return;
	link->to = &flooder->lan_id;
	begin_link(link, 0);
	VECTOR_FOREACH (adjacency, link->circuit->adjacencies)
		if (adjacency_serves(*adjacency, flooder->level->number))
			add_adjacency_sids(link, *adjacency);
	end_link(link);
}

static void describe_topology(struct lsp_content *content, const struct level *level,
			      uint16_t topology)
{
	CIRCUIT_FOREACH (circuit, level->isis) {
		const struct flooder *flooder = &circuit->flooders[level->number - 1];
		struct link_entry link = {
			.content = content, .circuit = circuit, .topology = topology};

		if (flooder->up_count == 0)
			continue;
		if (circuit->point_to_point)
			describe_point_to_point(&link);
		else
			describe_lan_link(&link, flooder);
	}
}

void isis_describe_links(struct lsp_content *content, const struct level *level)
{
	describe_topology(content, level, 0);
	if (level->isis->settings->ipv6_topology)
		describe_topology(content, level, TOPOLOGY_IPV6_UNICAST);
}

/* ISO 10589 section 7.3.8: the metric is 0. All topologies share the list (RFC 5120 section 3). */
static void add_lan_member(struct lsp_content *content, const struct node_id *member)
{
	buffer_append(&content->bytes, member->bytes, ISIS_SYSTEM_ID_SIZE + 1);
	buffer_append_be(&content->bytes, 0, 4);
	lsp_content_add(content, digest_bytes(0, member, sizeof(*member)), TLV_NEIGHBORS, 0);
}

void isis_describe_lan(struct lsp_content *content, const struct flooder *flooder)
{
	add_lan_member(content, &flooder->level->isis->protocol.self);
	VECTOR_FOREACH (adjacency, flooder->circuit->adjacencies)
		if (adjacency_serves(*adjacency, flooder->level->number))
			add_lan_member(content, &(*adjacency)->id);
}
