/*
 * The exact search behind `optimal` and `balanced`. It serves pairs and triples alike: both put a
 * label (an EL or a Flow-ID) under some segments, so that the readers that can read one weigh the
 * most.
 */
#pragma once

#include "rib/placement/placement.h"

struct search {
	size_t count;
	uint32_t allowed;
	uint32_t required; /* positions that must be chosen, including the deepest allowed */
	unsigned int fewest;
	unsigned int most;
	struct {
		const struct reach *reach; /* NULL if its readers do not count */
		uint8_t offset;		   /* entries above the segment, before any insertion */
		uint8_t label_offset;	   /* the same for a label inserted under it */
	} segments[PLACEMENT_SEGMENTS_MAX];
};

static inline double reach_at(const struct reach *reach, unsigned int depth)
{
	return reach->weights[depth < STACK_IMPOSE_MAX ? depth : STACK_IMPOSE_MAX];
}

/* The set of positions that serves the most weight. Ties go to fewer, then deeper, positions. */
uint32_t search_best(const struct search *search);
