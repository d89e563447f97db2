/*
 * The decision process (RFC 4271 section 9.1.2), run again and again on what is left, so that it
 * yields the best paths and then the next best. Whether a next hop can be reached plays no part:
 * elsrd knows that first, and uses the best rank that has one.
 */
#pragma once

#include "feed/proto/bgp/rib/rib.h"

#define BGP_CHOICES_MAX 16

struct bgp_choice {
	const struct bgp_path *path;
	unsigned int rank; /* 0 for the best; paths of one rank share the traffic */
};

/* Starts as `{.max_paths = ...}`. Free `paths.items`. */
struct bgp_decision {
	unsigned int max_paths; /* of one rank */
	size_t count;
	struct bgp_choice choices[BGP_CHOICES_MAX];
	VECTOR(const struct bgp_path *) paths; /* those that are not ranked yet */
};

/* Fill in `choices`, best first. Paths that would forward alike are chosen only once. */
void bgp_decide(struct bgp_decision *decision, const struct bgp_destination *destination);
