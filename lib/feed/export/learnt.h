/*
 * The routes that this router has computed, offered back to the protocols: for leaking between
 * levels, summaries between areas, redistribution, and BGP's choice of path.
 *
 * What this router itself leaks, summarises or redistributes never comes back as a route, so a
 * protocol may advertise anything that it finds here.
 */
#pragma once

#include "feed/lsdb/decoder.h"

/* The best route to a prefix within one IGP. This router's own prefixes and LANs have none. */
struct learnt_route {
	struct ip_prefix prefix;
	enum igp igp;
	bool is_best; /* no preferred IGP has a route too, so this one forwards the traffic */
	enum route_type type;
	uint32_t area; /* in which the first hops lie; or the IS-IS instance */
	uint8_t level;
	uint16_t topology;
	uint64_t metric;	  /* the whole way; for ROUTE_EXTERNAL_2 only the internal part */
	uint32_t external_metric; /* of ROUTE_EXTERNAL_2 */

	/* The advert that won, and the prefix in it, with its tag and forwarding address. */
	const struct advert *advert;
	const struct prefix *advertised;
	bool has_higher_translator; /* of an NSSA route: see routing.h */

	/* What a border router has to pass on (RFC 9088 section 3, RFC 9089 section 3). */
	bool has_sid;
	struct prefix_sid sid;	  /* for algorithm 0; only in OSPF may it be a mapped one */
	enum claim elc, flc;	  /* the least that any of the nearest advertisers says */
	bool is_node;		  /* the N flag */
	struct ip_address source; /* the originator's router ID, if that is known */
};

/* An OSPF area border router or AS boundary router that can be reached (RFC 2328 section 11). */
struct learnt_router {
	struct node_id id;
	uint32_t area;
	enum route_type type; /* ROUTE_INTRA_AREA, or ROUTE_INTER_AREA from a summary */
	uint64_t metric;
	uint8_t roles;	   /* enum router_role, as it says in that area */
	bool is_preferred; /* of the routes to this router, the one that external routes follow */
	uint32_t options;  /* those of its OSPFv3 router-LSA */
};

/* A mapping server's range that an OSPF border router may pass on (RFC 8665 section 4). */
struct learnt_range {
	enum igp igp;
	uint32_t area;
	struct mapping mapping;
};

/* An IS-IS router that can be reached by the paths of one level. */
struct learnt_isis_router {
	struct node_id id;
	uint8_t level;
};

/* Bits of a set of the unicast topologies of IS-IS. */
#define TOPOLOGY_BIT(topology) (1U << (topology))

struct learnt_routes {
	VECTOR(struct learnt_route) routes;   /* by prefix, the best first */
	VECTOR(struct learnt_router) routers; /* once for each area that leads to one */
	VECTOR(struct learnt_range) ranges;   /* the preferred ones first */
	VECTOR(struct learnt_isis_router) isis_routers;
	unsigned int attached_topologies; /* where level 2 reaches a router that level 1 does not */
};

struct rib;

/* Fill `learnt`, which starts as `{0}`. It lasts until the database changes. */
void learnt_routes_collect(struct learnt_routes *learnt, struct rib *rib);

/* The same without any tables, for the router with these IDs. */
void learnt_routes_compute(struct learnt_routes *learnt, struct decoder *decoder,
			   const struct node_id selves[IGP_COUNT]);
void learnt_routes_free(struct learnt_routes *learnt);
