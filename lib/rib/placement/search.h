/* The exact search behind `optimal`. Pairs and triples pose the same problem. */
#pragma once

#include "rib/placement/placement.h"

struct search {
	size_t count;
	uint32_t allowed;
	uint32_t required; /* some of `allowed`; if any, the deepest of those is one */
	unsigned int fewest;
	unsigned int most;
	struct {
		const struct reach *reach; /* NULL if its readers do not count */
		uint8_t offset;		   /* of the segment, before anything is inserted */
		uint8_t label_offset;	   /* of the EL or Flow-ID, were one put under it */
	} segments[PLACEMENT_SEGMENTS_MAX];
};

static inline uint32_t reach_at(const struct reach *reach, unsigned int depth)
{
	return reach->readers[depth < STACK_IMPOSE_MAX ? depth : STACK_IMPOSE_MAX];
}

/* The positions that serve the most readers; of those the fewest; of those the deepest. */
uint32_t search_best(const struct search *search);
