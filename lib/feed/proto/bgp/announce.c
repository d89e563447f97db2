#include "feed/proto/bgp/announce.h"

#include "feed/proto/bgp/originate.h"

#define RD_SIZE 8
#define LABEL_FIELD_SIZE 3
#define WITHDRAWN_LABEL_FIELD 0x800000 /* RFC 8277 section 2.4 */

/* The header, two lengths, the next hop and the attributes other than route targets fit in this. */
#define UPDATE_OVERHEAD 128
#define NLRI_SIZE_MAX (1 + LABEL_FIELD_SIZE + RD_SIZE + IP_ADDRESS_SIZE)

/* A VPN-IPv6 route over an IPv4 core has an IPv4-mapped next hop (RFC 4659 section 3.2.1.2). */
static void put_next_hop(const struct bgp_announcement *a)
{
	bool is_mapped = bgp_families[a->family].ip == IP_V6 && a->next_hop.family == IP_V4;
	size_t size = ip_family_bits(a->next_hop.family) / 8;

	bgp_put(a->out, RD_SIZE + (is_mapped ? IP_ADDRESS_SIZE : size), 1);
	bgp_put(a->out, 0, RD_SIZE);
	if (is_mapped) {
		bgp_put(a->out, 0, 8);
		bgp_put(a->out, 0xffff, 4);
	}
	buffer_append(a->out, a->next_hop.bytes, size);
	bgp_put(a->out, 0, 1);
}

static void put_route_targets(struct buffer *out, const struct bgp_vrf *vrf)
{
	size_t attribute =
		bgp_begin_attribute(out, BGP_OPTIONAL | BGP_TRANSITIVE, BGP_EXTENDED_COMMUNITIES);

	VECTOR_FOREACH (target, vrf->exports) {
		bgp_put(out, *target >> 48, 1);
		bgp_put(out, BGP_ROUTE_TARGET, 1);
		bgp_put(out, *target, 6);
	}
	bgp_end_length(out, attribute);
}

/* Send the routes in `nlri`, and leave it empty. */
static void write_update(const struct bgp_announcement *a, const struct bgp_vrf *vrf,
			 enum bgp_attribute type, struct buffer *nlri)
{
	size_t message = bgp_begin_message(a->out, BGP_UPDATE);

	bgp_put(a->out, 0, 2);

	size_t attributes = bgp_begin_length(a->out);
	size_t routes = bgp_begin_attribute(a->out, BGP_OPTIONAL, type);

	bgp_put_family(a->out, a->family);
	if (type == BGP_MP_REACH_NLRI)
		put_next_hop(a);
	buffer_append(a->out, nlri->data, nlri->size);
	buffer_consume(nlri, nlri->size);
	bgp_end_length(a->out, routes);
	if (type == BGP_MP_REACH_NLRI) {
		bgp_put_own_attributes(a->out, a->peer);
		put_route_targets(a->out, vrf);
	}
	bgp_end_length(a->out, attributes);
	bgp_end_message(a->out, message);
}

/* Announce or withdraw the routes of `vrf`, except those that `except` has too, if it is given. */
static void write_routes(const struct bgp_announcement *a, enum bgp_attribute type,
			 const struct bgp_vrf *vrf, const struct bgp_vrf *except)
{
	size_t room =
		BGP_MESSAGE_SIZE_MAX - UPDATE_OVERHEAD - vrf->exports.count * sizeof(uint64_t);
	uint32_t label_field =
		type == BGP_MP_REACH_NLRI ? vrf->label << 4 | 1 : WITHDRAWN_LABEL_FIELD;
	struct buffer nlri = {0};

	VECTOR_FOREACH (prefix, vrf->prefixes) {
		if (prefix->address.family != bgp_families[a->family].ip ||
		    (except != NULL && bgp_vrf_has_prefix(except, prefix)))
			continue;
		bgp_put(&nlri, 8 * (LABEL_FIELD_SIZE + RD_SIZE) + prefix->length, 1);
		bgp_put(&nlri, label_field, LABEL_FIELD_SIZE);
		bgp_put(&nlri, vrf->rd, RD_SIZE);
		buffer_append(&nlri, prefix->address.bytes, (prefix->length + 7) / 8);
		if (nlri.size + NLRI_SIZE_MAX > room)
			write_update(a, vrf, type, &nlri);
	}
	if (nlri.size > 0)
		write_update(a, vrf, type, &nlri);
	a->out->failed |= nlri.failed;
	buffer_free(&nlri);
}

/* The same VRF in another list. With another route distinguisher, its routes are other routes. */
static const struct bgp_vrf *find_counterpart(const struct bgp_vrfs *vrfs,
					      const struct bgp_vrf *vrf)
{
	const struct bgp_vrf *other = bgp_vrfs_find(vrfs, vrf->name);

	return other != NULL && other->rd == vrf->rd ? other : NULL;
}

static bool has_same_attributes(const struct bgp_vrf *a, const struct bgp_vrf *b)
{
	for (size_t i = 0; i < a->exports.count && i < b->exports.count; i++)
		if (a->exports.items[i] != b->exports.items[i])
			return false;
	return a->exports.count == b->exports.count && a->label == b->label;
}

void bgp_announce(const struct bgp_announcement *announcement, const struct bgp_vrfs *before,
		  const struct bgp_vrfs *after)
{
	/* Withdrawals go first, since one VRF may have taken over another's route distinguisher. */
	VECTOR_FOREACH (vrf, before->all)
		write_routes(announcement, BGP_MP_UNREACH_NLRI, vrf, find_counterpart(after, vrf));
	VECTOR_FOREACH (vrf, after->all) {
		const struct bgp_vrf *old = find_counterpart(before, vrf);

		write_routes(announcement, BGP_MP_REACH_NLRI, vrf,
			     old != NULL && has_same_attributes(old, vrf) ? old : NULL);
	}
}
