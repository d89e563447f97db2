/*
 * Runs a shaper in simulated time, with workers that take turns. It checks throughout that each
 * stream stays in order, and at the end that every frame was sent or dropped.
 */
#pragma once

#include "dataplane/shaper/shaper.h"

#define SIMULATION_WORKERS 4
#define SIMULATION_POOL 16384
#define UNSLICED UINT32_MAX

/* Frames of one size at a steady rate. */
struct stream {
	uint32_t slid;
	uint64_t offered_bps;
	uint32_t frame_size; /* 0: 1000 */
	uint8_t port;
	uint8_t tc;
	uint8_t worker;

	uint64_t offered;
	uint64_t sent;
	uint64_t dropped;
	uint64_t sent_bps; /* during the last run */
	uint64_t next_in_order;
	double bytes_due;
};

struct simulation {
	struct shaper *shaper;
	const struct shaping *shaping;
	uint64_t capacity_bps; /* of both ports, at the next simulation_configure() */
	bool one_tx_queue;     /* so that worker 0 counts all that is sent */
	unsigned int stalled;  /* a bit for each worker that does not run */
};

extern struct simulation simulation;

int simulation_setup(void **state);
int simulation_teardown(void **state);

/* A rate of 0 configures the slice without one. With `rates` NULL, slicing is off. */
void simulation_configure(const struct slice_rate *rates, size_t count);
void simulation_abort_change(const struct slice_rate *rates, size_t count);

/* The streams must last until the teardown. */
void simulation_run(struct stream *streams, size_t count, unsigned int duration_ms);
uint64_t simulation_queued(void);
