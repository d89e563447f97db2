/*
 * TI-LFA (RFC 9855) for the failure of a link of this router's own. A repair takes packets along
 * the path that they will have once the IGP has converged, through routers that still know nothing
 * of the failure. Its labels steer them past those that would send them back.
 */
#pragma once

#include "feed/topology/routing.h"

#define REPAIR_LABELS_MAX 8

struct repair {
	const struct hop *hop;
	size_t label_count;
	uint32_t labels[REPAIR_LABELS_MAX]; /* top first */
	const struct vertex *release;	    /* where they end; its own path is safe */
};

/* What the repairs of one set of routes share. It starts as `{0}`. */
struct repairs {
	VECTOR(struct failure *) failures;
	VECTOR(struct area_facts *) areas;
	VECTOR(const struct vertex *) path;
	struct route route;
	struct routing
		advertised[IGP_COUNT]; /* as the other routers still see it; built on demand */
};

/*
 * False if `route`, which `routing` has for `destination`, needs no repair because it has paths
 * over several links, or if there is none.
 */
bool repair_find(struct repairs *repairs, const struct routing *routing,
		 const struct destination *destination, const struct route *route,
		 struct repair *repair);

/*
 * Between the loss of an adjacency and the adverts that say so, which may wait for seconds, a route
 * that has moved off the link needs the repair itself. False if `route` does not.
 */
bool repair_find_interim(struct repairs *repairs, const struct routing *routing,
			 const struct destination *destination, const struct route *route,
			 struct repair *repair);
void repairs_free(struct repairs *repairs);
