/* This router's routes in all the IGPs that it is in, and which IGP wins each prefix. */
#pragma once

#include "feed/topology/routing.h"

/* A prefix's route in one IGP. */
struct igp_route {
	const struct routing *routing;
	struct route route;
};

struct rib {
	size_t count;
	struct routing routings[IGP_COUNT];
	struct igp_route routes[IGP_COUNT]; /* the result of rib_find() */
};

/* `adjacencies` is as for spf_find_hops(). The rib points into itself, and must not be copied. */
void rib_build(struct rib *rib, const struct topology *topology,
	       const struct speaker_neighbors *adjacencies);
void rib_free(struct rib *rib);

/* Fill `routes`, the preferred first. Returns how many of them exist: have hops, or are local. */
size_t rib_find(struct rib *rib, const struct destination *destination);
