/*
 * Each thread counts in a block of its own, which only it writes; a reader adds the blocks up.
 * At rest, rx + generated = tx + consumed + queued + all drops.
 */
#pragma once

#include <stdint.h>

#include "dataplane/datapath/drop.h"
#include "net/sizes.h"
#include "snapshot/traffic.h"

/* Nothing but uint64_t, so that blocks add up word by word. */
struct counters {
	uint64_t generated;
	uint64_t consumed;
	/* One thread may queue a packet and another take it, so only the sum over all is exact. */
	uint64_t queued;
	uint64_t unknown_slice; /* forwarded unsliced */
	uint64_t drops[DROP_COUNT];
	struct traffic rx[PORT_MAX];
	struct traffic tx[PORT_MAX];
};

/* Add a block that another thread may be writing. */
void counters_add(struct counters *sum, const struct counters *block);

uint64_t counters_total_drops(const struct counters *counters);

/* The packets of all ports, given `rx` or `tx`. */
uint64_t counters_total_packets(const struct traffic ports[PORT_MAX]);
