/*
 * What this router says of itself and of the prefixes that it passes on, in terms that IS-IS and
 * OSPF share. The name, the SRGB, the SRLB and the loopbacks come straight from `router_config`.
 */
#pragma once

#include "feed/export/learnt.h"
#include "feed/lsdb/decoder.h"
#include "rib/model/protocols.h"

#define NODE_MSD_SIZE_MAX 6

/* The value of the node MSD TLV: MSD, then ERLD and FRLD where they apply. Returns its size. */
size_t advertised_node_msd(const struct router_config *router, const struct code_points *codes,
			   uint8_t value[NODE_MSD_SIZE_MAX]);

/* A prefix to advertise: this router's own, or one from another level, area or protocol. */
struct advertised_prefix {
	struct ip_prefix ip; /* without host bits */
	uint32_t metric;
	uint32_t index; /* of its Prefix-SID, or ABSENT */
	bool is_mapped; /* that SID is a mapping server's */
	bool is_node;	/* the N flag */
	bool elc, flc;
	/* Its originator's router ID, if that is known and has to be said. */
	struct ip_address source;
	bool is_type_1; /* OSPF only, for an external prefix */
	uint32_t tag;
};

struct advertised_prefixes {
	VECTOR(struct advertised_prefix) all;
};

struct advertised_prefix advertised_loopback(const struct router_config *router,
					     const struct loopback_config *loopback);

/*
 * A route as a border router passes it on, with its SID and its N, E and F flags (RFC 9088 section
 * 3, RFC 9089 section 3). Its Prefix-SID must ask for no penultimate hop popping, since the packet
 * goes on beyond this router.
 */
struct advertised_prefix advertised_route(const struct learnt_route *route);

/* The N, E and F bits of IS-IS attribute flags, OSPFv2 extended prefix flags or OSPFv3 options. */
uint8_t advertised_flags(const struct advertised_prefix *prefix, enum igp igp,
			 const struct code_points *codes);

/* Replace `prefixes` by the routes of other protocols that `rules` redistribute, in their order. */
void advertised_redistribute(struct advertised_prefixes *prefixes,
			     const struct learnt_routes *routes,
			     const struct redistribution rules[REDISTRIBUTE_SOURCE_COUNT]);
