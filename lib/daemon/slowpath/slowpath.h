/*
 * All that the data path leaves to others.
 *
 * What needs no state is done on the worker, in order with the packets around it: fragments, ICMP
 * errors, and answers to echo, ARP and neighbour solicitations. The rest crosses a bounded ring to
 * the control thread, which resolves neighbours, serves the TAPs, and publishes what it knows of
 * the wire as the model's live source.
 */
#pragma once

#include "base/loop.h"
#include "daemon/commit/router.h"

/* The most buffers in the ring and in the hold queues together. */
#define SLOWPATH_BUFFERS_HELD 4096

struct slowpath;

/* When a frame was captured, in nanoseconds. */
typedef uint64_t slowpath_clock(const struct rte_mbuf *mbuf);

/*
 * A replay gives a `capture_clock`. Rates then follow that clock and nothing goes to the control
 * thread, so that every run has the same result.
 */
int slowpath_create(slowpath_clock *capture_clock, struct slowpath **slowpath, struct error *err);

/* After router_start(), and before the workers run. */
int slowpath_start(struct slowpath *slowpath, struct router *router, struct loop *loop,
		   struct error *err);

/* Once the workers have stopped. Drops what is still queued. Accepts NULL. */
void slowpath_destroy(struct slowpath *slowpath);

/* The exception_handler; `context` is the slow path. */
void slowpath_handle(void *context, struct worker *worker, const struct exception *exception);

/* Publish the state of every device's link. All are up at first. */
void slowpath_set_links(struct slowpath *slowpath, const bool up[DEVICE_MAX]);
