/* This router's routes in one IGP: the best of all its areas or levels for each prefix. */
#pragma once

#include "feed/topology/spf.h"

struct routing {
	const struct vertex *self;
	VECTOR(struct spf_tree) trees;
};

/* Compared field by field; lower is better. */
struct route_cost {
	enum route_type type;
	uint64_t external; /* the metric of an OSPF type 2 route */
	uint64_t distance;
};

/* Starts as `{0}`, and can be used for one prefix after another. Free `hops.items`. */
struct route {
	struct route_cost cost;
	bool is_local; /* this router's own prefix, or that of a link of its own */
	VECTOR(const struct hop *) hops;
};

void routing_build(struct routing *routing, const struct topology *topology,
		   const struct vertex *self);
void routing_free(struct routing *routing);

/* With no route, the result has no hops and is not local. */
void routing_find(const struct routing *routing, const struct destination *destination,
		  struct route *route);
