/* The Flow-ID report of `flows.report`: a router's closed blocks, summed over its workers. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "dataplane/marking/marking.h"

#define MARKING_SPANS_MAX 16

/*
 * A stretch of time in which the router was counting with one marking period. It lets a reader tell
 * "no packets" from "not measured": if a block lies within a span and has no untracked packets, a
 * flow that is not listed for that block had no packets in it.
 */
struct marking_span {
	uint32_t period_ms;
	uint64_t from_ms;
	uint64_t until_ms;
};

static inline bool marking_span_holds(const struct marking_span *span, uint64_t start_ms,
				      uint32_t period_ms)
{
	return span->period_ms == period_ms && span->from_ms <= start_ms &&
	       start_ms + period_ms <= span->until_ms;
}

struct flow_block {
	uint64_t start_ms;
	uint32_t period_ms;
	uint32_t flow_id;
	enum marking_point point;
	bool edge_to_edge; /* as the packets said; an ingress does not note it */
	bool complete;	   /* false if packets may have gone uncounted */
	bool has_sample;   /* exactly one packet was a delay sample */
	uint64_t packets;
	uint64_t first_ns;
	uint64_t last_ns;
	uint64_t sample_ns;
};

/* The packets of one block whose flows were beyond MARKING_FLOWS_MAX. */
struct untracked_block {
	uint64_t start_ms;
	uint32_t period_ms;
	uint64_t packets;
};

struct marking_query {
	uint32_t flow_id; /* 0: all */
	uint32_t last;	  /* only so many blocks, the latest with any packet; 0: all */
};

struct marking_report {
	const char *clock; /* "system", "manual" or "capture" */
	size_t span_count;
	struct marking_span spans[MARKING_SPANS_MAX];
	size_t block_count;
	struct flow_block *blocks; /* by time, then Flow-ID, then point */
	size_t untracked_count;
	struct untracked_block *untracked;
};

/* Returns 0 or -ENOMEM. */
int marking_report(const struct marking *marking, const struct marking_query *query,
		   struct marking_report *report);
void marking_report_free(struct marking_report *report);

/* The total of packets whose flows were beyond MARKING_FLOWS_MAX. */
uint64_t marking_untracked_packets(const struct marking *marking);
