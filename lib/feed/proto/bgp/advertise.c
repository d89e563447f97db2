#include "feed/proto/bgp/advertise.h"

#include "feed/proto/bgp/originate.h"

#define OSPF_INTRA_AREA 1

struct writing {
	struct buffer *out;
	const struct bgp_identity *identity;
	const struct local_router *router;
	const struct code_points *codes;
	const struct bgp_sender *peer;
	const struct ip_address *next_hop;
};

static size_t begin_tlv(struct buffer *out, unsigned int type)
{
	bgp_put(out, type, 2);
	return bgp_begin_length(out);
}

static void put_tlv(struct buffer *out, enum ls_tlv type, const void *value, size_t size)
{
	size_t begun = begin_tlv(out, type);

	buffer_append(out, value, size);
	bgp_end_length(out, begun);
}

static void put_number_tlv(struct buffer *out, enum ls_tlv type, uint32_t value, size_t size)
{
	size_t begun = begin_tlv(out, type);

	bgp_put(out, value, size);
	bgp_end_length(out, begun);
}

/* The NLRI of a loopback prefix, or that of the node itself if `loopback` is NULL. */
static void put_nlri(const struct writing *w, const struct ip_address *loopback)
{
	struct buffer *out = w->out;
	const struct node_id *node = &w->identity->node;
	size_t nlri = begin_tlv(out, loopback == NULL		 ? LS_NODE
				     : loopback->family == IP_V4 ? LS_IPV4_PREFIX
								 : LS_IPV6_PREFIX);

	bgp_put(out, w->identity->protocol, 1);
	buffer_append(out, &(uint64_t){0}, sizeof(uint64_t));

	size_t descriptors = begin_tlv(out, LS_LOCAL_NODE);

	put_number_tlv(out, LS_AS, w->peer->local_as, 4);
	if (node->igp != IGP_ISIS)
		put_number_tlv(out, LS_OSPF_AREA, 0, 4);
	put_tlv(out, LS_IGP_ROUTER_ID, node->bytes, node->size);
	bgp_end_length(out, descriptors);
	if (loopback != NULL) {
		if (node->igp != IGP_ISIS)
			put_number_tlv(out, LS_OSPF_ROUTE_TYPE, OSPF_INTRA_AREA, 1);

		size_t reachability = begin_tlv(out, LS_REACHABILITY);

		bgp_put(out, ip_family_bits(loopback->family), 1);
		buffer_append(out, loopback->bytes, ip_family_bits(loopback->family) / 8);
		bgp_end_length(out, reachability);
	}
	bgp_end_length(out, nlri);
}

static void put_reach(const struct writing *w, const struct ip_address *loopback)
{
	size_t reach = bgp_begin_attribute(w->out, BGP_OPTIONAL, BGP_MP_REACH_NLRI);
	size_t next_hop_size = ip_family_bits(w->next_hop->family) / 8;

	bgp_put_family(w->out, BGP_FAMILY_LINK_STATE);
	bgp_put(w->out, next_hop_size, 1);
	buffer_append(w->out, w->next_hop->bytes, next_hop_size);
	bgp_put(w->out, 0, 1);
	put_nlri(w, loopback);
	bgp_end_length(w->out, reach);
}

static void put_node_tlvs(const struct writing *w)
{
	const struct local_router *router = w->router;
	size_t depths = begin_tlv(w->out, LS_NODE_MSD);

	bgp_put(w->out, MSD_TYPE_BASE_IMPOSITION << 8 | router->msd, 2);
	/* RFC 8662 section 4: only a router that is entropy label capable may give an ERLD. */
	if (router->elc)
		bgp_put(w->out, MSD_TYPE_ERLD << 8 | router->erld, 2);
	if (router->flc && w->codes->frld_type != 0)
		bgp_put(w->out, w->codes->frld_type << 8 | router->frld, 2);
	bgp_end_length(w->out, depths);
	put_tlv(w->out, LS_NODE_NAME, router->name, strlen(router->name));
	put_tlv(w->out, LS_IPV4_ROUTER_ID, w->peer->local_id.bytes, 4);
}

static void put_prefix_tlvs(const struct writing *w)
{
	enum igp igp = w->identity->node.igp;
	uint8_t flags = prefix_flag_node(igp);

	if (w->router->elc)
		flags |= prefix_flag_elc(igp);
	if (w->router->flc)
		flags |= w->codes->flc_flags[igp];
	put_number_tlv(w->out, LS_PREFIX_METRIC, 0, 4);
	put_number_tlv(w->out, LS_PREFIX_FLAGS, flags, 1);
}

static void write_update(const struct writing *w, const struct ip_address *loopback)
{
	size_t message = bgp_begin_message(w->out, BGP_UPDATE);

	bgp_put(w->out, 0, 2);

	size_t attributes = bgp_begin_length(w->out);

	/* RFC 7606 section 5.1: the routes go first. */
	put_reach(w, loopback);
	bgp_put_own_attributes(w->out, w->peer);

	size_t link_state = bgp_begin_attribute(w->out, BGP_OPTIONAL, BGP_LINK_STATE);

	if (loopback == NULL)
		put_node_tlvs(w);
	else
		put_prefix_tlvs(w);
	bgp_end_length(w->out, link_state);
	bgp_end_length(w->out, attributes);
	bgp_end_message(w->out, message);
}

void bgp_identity_set_ospf(struct bgp_identity *identity, enum ls_protocol protocol,
			   const struct ip_address *router_id)
{
	identity->protocol = protocol;
	identity->node = (struct node_id){.igp = protocol == LS_OSPFV2 ? IGP_OSPFV2 : IGP_OSPFV3,
					  .size = OSPF_ROUTER_ID_SIZE};
	memcpy(identity->node.bytes, router_id->bytes, OSPF_ROUTER_ID_SIZE);
}

bool bgp_identity_equal(const struct bgp_identity *a, const struct bgp_identity *b)
{
	return a->protocol == b->protocol && node_id_equal(&a->node, &b->node) &&
	       a->loopback_count == b->loopback_count &&
	       memcmp(a->loopbacks, b->loopbacks, a->loopback_count * sizeof(*a->loopbacks)) == 0;
}

void bgp_advertise(struct buffer *out, const struct bgp_identity *identity,
		   const struct local_router *router, const struct code_points *codes,
		   const struct bgp_sender *peer, const struct ip_address *next_hop)
{
	struct writing w = {out, identity, router, codes, peer, next_hop};

	write_update(&w, NULL);
	for (size_t i = 0; i < identity->loopback_count; i++)
		write_update(&w, &identity->loopbacks[i]);
}
