/* The journals of counts that workers write, and that report.c reads. Private to this folder. */
#pragma once

#include <stdalign.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "base/util.h"
#include "dataplane/marking/marking.h"
#include "dataplane/marking/report.h"

#define MARKER_INDEX_BITS 15
#define MARKER_INDEX_SIZE (1U << MARKER_INDEX_BITS)
#define MARKER_ALIGNMENT 64

/* One flow at one point in one block, as one worker saw it. */
struct record {
	uint64_t start_ms;
	uint32_t period_ms;
	uint32_t flow_id; /* FLOW_UNTRACKED for all flows beyond the bound */
	uint64_t packets;
	uint64_t first_ns;
	uint64_t last_ns;
	uint64_t sample_ns;
	uint32_t samples;
	uint8_t point; /* enum marking_point */
	bool edge_to_edge;
	bool sample_settled; /* this worker has marked the block's sample, or another has */
};

#define FLOW_UNTRACKED UINT32_MAX

struct index_slot {
	uint64_t tag; /* the block's serial, the point and the Flow-ID */
	struct record *record;
};

/* The block that packets of one color go to at present. */
struct open_block {
	uint64_t start_ms;
	uint32_t period_ms;
	uint32_t serial; /* an index slot with an older serial is free, so none needs clearing */
	uint64_t first_record;
	unsigned int flow_count;
	struct record *untracked;
	struct index_slot *index;
};

struct marker {
	alignas(MARKER_ALIGNMENT) struct marking *marking;
	marking_packet_clock *packet_clock;
	uint32_t period_ms;
	bool has_time;
	uint64_t now_ns;

	/* These hold for one quarter of a period. */
	uint64_t quarter_start_ns;
	uint64_t quarter_ns;
	struct open_block *stamped; /* takes the packets that get their Flow-ID here */
	uint32_t color_bit;	    /* its color, as in an LSE */
	bool may_sample;
	struct open_block open[2]; /* by color */

	/* Record n is at n mod MARKING_JOURNAL_SIZE. */
	struct record *journal;
	_Atomic uint64_t record_count;
	_Atomic uint64_t forgotten_until_ms; /* the latest end of a block that has lost a record */
	uint64_t untracked_packets;
};

struct marking {
	_Atomic uint64_t manual_ns;
	_Atomic uint32_t *sample_claims; /* by Flow-ID: the last block that got its delay sample */
	bool follows_packets;
	unsigned int span_count;
	struct marking_span spans[MARKING_SPANS_MAX]; /* oldest first */
	unsigned int worker_count;
	struct marker *markers;
};

static inline uint64_t marking_now_ns(const struct marking *marking)
{
	uint64_t manual_ns = atomic_load_explicit(&marking->manual_ns, memory_order_relaxed);

	return manual_ns != 0 ? manual_ns : clock_ns(CLOCK_REALTIME);
}

/* Blocks that end by the time returned take no more packets (RFC 9341 section 3.1). */
static inline uint64_t marking_closed_until_ms(uint64_t now_ns, uint32_t period_ms)
{
	uint64_t wait_ns = period_ms * NS_PER_MS / 2;

	return now_ns > wait_ns ? (now_ns - wait_ns) / NS_PER_MS : 0;
}
