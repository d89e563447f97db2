/* This router's routes in one IGP: the best of all its areas or levels for each prefix. */
#pragma once

#include "feed/topology/spf.h"

/* An area or level that this router is in, in one topology. */
struct area {
	struct spf_tree tree;
	bool takes_summaries; /* RFC 2328 section 16.2 */
	bool takes_externals; /* it is no stub area and no NSSA */
	bool is_transit;      /* a virtual link crosses it */
};

struct routing {
	const struct topology *topology;
	const struct vertex *self;
	VECTOR(struct area) areas;
};

/* Compared field by field; lower is better. */
struct route_cost {
	bool is_last_resort; /* an IS-IS external metric, or the attached bit (RFC 5302 section 3.2)
			      */
	enum route_type type;
	uint64_t external; /* the metric, if it is not comparable with distances */
	bool via_backbone; /* of an OSPF external route (RFC 2328 section 16.4.1) */
	uint64_t distance;
};

/* Starts as `{0}`, and can be used for one prefix after another. End with route_free(). */
struct route {
	struct route_cost cost;
	bool is_local; /* this router's own prefix, or that of a link of its own */
	VECTOR(const struct hop *) hops;
	VECTOR(const struct reach *) winners; /* all that have this cost, the preferred one first */

	/* For the first winner: where the packets leave the area, or reach the prefix. */
	const struct area *area;
	const struct vertex *exit;

	/*
	 * Forwarding addresses on this router's own links. If a port is known for any of them,
	 * plain IP goes to these and to the other paths of the same cost, in place of `hops`.
	 */
	VECTOR(struct ip_address) gateways;
	VECTOR(const struct hop *) hops_beside_gateways;
};

/* `adjacencies` is as for spf_find_hops(). */
void routing_build(struct routing *routing, const struct topology *topology,
		   const struct vertex *self, const struct speaker_neighbors *adjacencies);
void routing_free(struct routing *routing);

/* With no route, the result has no hops and is not local. */
void routing_find(const struct routing *routing, const struct destination *destination,
		  struct route *route);
void route_free(struct route *route);

/* Whether plain IP takes one of the route's hops although it has a usable gateway. */
bool route_takes_beside_gateways(const struct route *route, const struct hop *hop);
bool route_has_gateway(const struct route *route, const struct ip_address *address);

/* The way to an OSPF router through one area: within it, or else by a border router's summary. */
void routing_find_router(const struct area *area, const struct vertex *router, struct route *route);

/* Of the ways to an AS boundary router, the one that its AS-external routes take. */
void routing_find_boundary_router(const struct routing *routing, const struct vertex *router,
				  struct route *route);

/* Whether an OSPF router can be reached without leaving the area. */
bool routing_reaches_within(const struct routing *routing, uint32_t area_id,
			    const struct vertex *router);

/*
 * Whether a border router of the NSSA with a higher ID has made the same type 5 LSA that this one
 * would make of `nssa` (RFC 3101 section 3.2, step 2).
 */
bool routing_has_higher_translator(const struct routing *routing,
				   const struct destination *destination, const struct reach *nssa);

/* --- For the files of this folder --- */

void route_clear(struct route *route);

/* Negative if `cost` is better than the best so far, in which case the route is cleared for it. */
int route_admit(struct route *route, struct route_cost cost);
void route_add_hop(struct route *route, const struct hop *hop);

/* Offer the way to `exit`, whose distance is added to `cost`. `reach` may be NULL. */
void route_offer(struct route *route, const struct area *area, const struct vertex *exit,
		 struct route_cost cost, const struct reach *reach);

/* Without OSPF's external routes. */
void routing_find_internal(const struct routing *routing, const struct destination *destination,
			   struct route *route);
void routing_offer_external(const struct routing *routing, const struct reach *reach,
			    struct route *route);
