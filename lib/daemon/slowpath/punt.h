/*
 * The ring that carries punts from the workers to the control thread. Each kind of punt has its own
 * share of the ring, so that a flood of one kind leaves room for the others.
 */
#pragma once

#include <stdatomic.h>

#include <rte_mbuf.h>
#include <rte_ring.h>

#include "base/loop.h"
#include "daemon/slowpath/discovery.h"

#define PUNT_BUFFERS_MAX 1024 /* of each kind */

enum punt_kind {
	PUNT_DISCOVERY,	 /* `message` came in on `port`; there is no frame */
	PUNT_UNRESOLVED, /* the frame is to leave by `port`, for `neighbor` */
	PUNT_HOST,	 /* the frame is for the TAP of `port` */
	PUNT_KIND_COUNT,
};

struct punt {
	struct rte_mbuf *mbuf;
	uint8_t kind;
	uint8_t port;
	uint8_t arrival_port;
	uint8_t link_size;
	bool connected; /* `neighbor` is the packet's destination, in a subnet of the port */
	union {
		struct discovery message;
		struct ip_address neighbor;
	};
};

struct punt_ring {
	struct rte_ring *ring;
	struct loop_watch wakeup;
	atomic_bool awake;
	atomic_uint buffers[PUNT_KIND_COUNT];
};

/* `wakeup` becomes readable when there is something to take. Close it after a failure too. */
int punt_ring_open(struct punt_ring *ring);
void punt_ring_close(struct punt_ring *ring);

/* Any thread. False if there is no room for this kind. */
bool punt_put(struct punt_ring *ring, const struct punt *punt);

/* For one thread only. If more than `count` are waiting, `wakeup` stays readable. */
unsigned int punt_take(struct punt_ring *ring, struct punt *punts, unsigned int count);
