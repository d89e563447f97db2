/*
 * Decides where ELI/EL pairs (RFC 8662) and Flow-ID triples (RFC 9714) go in one outgoing stack.
 *
 * The caller describes each segment in a `placement_request`: what may follow it, and how deep its
 * readers can read. A reader is a router that forwards the packet while that segment is on top. The
 * answer is a `placement`. Nothing here allocates memory or knows a router by name.
 *
 * Segments are numbered from 0 at the top. A set of positions is a bit mask in which bit i means
 * "directly under segment i". Where both follow one segment, the pair comes before the triple.
 */
#pragma once

#include <assert.h>

#include "rib/model/config.h"

/* One more than a stack holds: the first segment may be popped here and yet have a position. */
#define PLACEMENT_SEGMENTS_MAX (STACK_IMPOSE_MAX + 1)

/*
 * weights[d] is the sum over the readers of a segment that read at least d labels, the segment
 * included. For `balanced` a reader weighs the share of the traffic that it has to split, and
 * otherwise 1.
 */
struct reach {
	double weights[STACK_IMPOSE_MAX + 1];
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
	bool markers;	   /* ELP markers override the strategy: fill the allowed positions */
	unsigned int room; /* labels that the MSD leaves for pairs and triples */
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

/* Count a reader that reads `depth` labels. One whose depth is UNKNOWN is not counted. */
void reach_add(struct reach *reach, int depth, double weight);

/* Whether the strategy searches for the best positions, rather than follow a rule. */
static inline bool placement_searches(enum placement_strategy strategy)
{
	return strategy == PLACEMENT_OPTIMAL || strategy == PLACEMENT_BALANCED;
}

const char *placement_name(enum placement_strategy strategy);

/* The room goes first to one pair, then to the triples, and last to further pairs. */
struct placement placement_decide(const struct placement_request *request);

/*
 * The depth at which the readers of `segment` find the nearest EL, or the nearest transport
 * Flow-ID. The segment itself is at depth 1. Both return 0 if there is no such label under it.
 */
unsigned int placement_entropy_depth(const struct placement *placement, size_t segment);
unsigned int placement_flow_depth(const struct placement *placement, size_t segment);

/*
 * The weight of the readers that need an EL and can read one, and of those that read the Flow-ID.
 */
double placement_served(const struct placement_request *request, const struct placement *placement);
double placement_measured(const struct placement_request *request,
			  const struct placement *placement);
