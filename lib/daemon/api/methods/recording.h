/*
 * Frames copied by any number of workers and read by the control thread.
 *
 * A worker claims room with one atomic add and never waits. The room is used once, so a recording
 * has no gaps: it holds every frame that matched until it was full.
 */
#pragma once

#include <stdatomic.h>

#include "base/chain.h"
#include "dataplane/worker/workers.h"

#define RECORDING_ANY_DETAIL UINT32_MAX

struct recording_options {
	unsigned int points; /* a bit for each enum capture_point */
	uint32_t detail;     /* the one port or drop reason that is wanted */
	uint64_t count;
	uint32_t snap_length;
	size_t size;
};

struct record {
	atomic_uint size; /* with this header and padding; 0 until the record is whole */
	uint16_t point;
	uint16_t detail;
	uint32_t length;
	uint32_t captured_length;
	uint64_t time_ns;
	uint8_t bytes[];
};

struct recording {
	struct recording_options options;
	uint8_t *room;
	atomic_uint_fast64_t frames_claimed;
	atomic_size_t bytes_claimed;
	atomic_size_t end; /* where the first frame that did not fit would have started */

	/* The control thread's own. */
	uint64_t frames_due;
	uint64_t frames_read;
	size_t bytes_read;
	uint64_t grace;
	struct chain_link link;
};

struct recording *recording_create(const struct recording_options *options);
void recording_destroy(struct recording *recording);

/* Any thread. */
void recording_offer(struct recording *recording, enum capture_point point, unsigned int detail,
		     struct rte_mbuf *const *mbufs, unsigned int count);

/* Take no more frames. Those already taken can still be read. */
void recording_stop(struct recording *recording);

/* NULL if there is none yet. */
const struct record *recording_next(struct recording *recording);

/* A recording has ended only once all that it holds has been read. */
enum recording_state {
	RECORDING_RUNNING,
	RECORDING_COMPLETE, /* it reached its count, or was stopped */
	RECORDING_FULL,
};

enum recording_state recording_state(const struct recording *recording);
