/*
 * Where ELI/EL pairs (RFC 8662) and Flow-ID triples (RFC 9714) go in one outgoing stack.
 *
 * Segments count from 0 at the top, and a set of positions has bit i for "under segment i". Under
 * one segment the pair comes before the triple. Nothing here allocates or knows a router by name.
 */
#pragma once

#include <assert.h>

#include "rib/model/config.h"

#define PAIR_SIZE 2
#define TRIPLE_SIZE 3

/* A first segment that is not sent still has a place. */
#define PLACEMENT_SEGMENTS_MAX (STACK_IMPOSE_MAX + 1)

/* How many readers of a segment see down to each depth; the segment is at depth 1. */
struct reach {
	uint32_t readers[STACK_IMPOSE_MAX + 1];
};

struct placement_segment {
	bool pair_allowed;
	bool triple_allowed;
	bool balance;
	struct reach erld;
	struct reach frld;
};

struct placement_request {
	enum placement_strategy strategy;
	bool markers;	   /* in place of the strategy: use as many allowed positions as fit */
	unsigned int room; /* what the MSD leaves for pairs and triples */
	bool transport_triple;
	bool service_triple;
	size_t count;
	struct placement_segment segments[PLACEMENT_SEGMENTS_MAX];
};

struct placement {
	uint32_t pairs;
	uint32_t triples;
	bool service_triple;
};

static inline uint32_t position_bit(size_t segment)
{
	assert(segment <= PLACEMENT_SEGMENTS_MAX);
	return UINT32_C(1) << segment;
}

static inline unsigned int position_count(uint32_t positions)
{
	return __builtin_popcount(positions);
}

/* Count a reader. One whose `depth` is UNKNOWN sees nothing. */
void reach_add(struct reach *reach, int depth);

/* One pair has first call on the room, then the triples, then further pairs. */
struct placement placement_decide(const struct placement_request *request);

/* How deep the readers of `segment` find the nearest EL or transport Flow-ID; 0 if there is none.
 */
unsigned int placement_entropy_depth(const struct placement *placement, size_t segment);
unsigned int placement_flow_depth(const struct placement *placement, size_t segment);

/* The readers that find an EL where they need one, and those that find the Flow-ID. */
uint32_t placement_served(const struct placement_request *request,
			  const struct placement *placement);
uint32_t placement_measured(const struct placement_request *request,
			    const struct placement *placement);
