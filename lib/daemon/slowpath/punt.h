/*
 * The rings that carry punts from the workers to the main thread. Each kind of punt has a ring of
 * its own, so that a flood of one kind neither crowds out nor delays the others.
 */
#pragma once

#include <stdatomic.h>

#include <rte_mbuf.h>
#include <rte_ring.h>

#include "base/loop.h"
#include "daemon/bfd/packet.h"
#include "daemon/slowpath/address.h"
#include "daemon/slowpath/discovery.h"
#include "daemon/slowpath/mld.h"

/* Of each kind. A frame of chained buffers counts once for each. */
#define PUNTS_MAX 1024

enum punt_kind {
	/* These have no frame. The message came in on `port`. */
	PUNT_BFD,
	PUNT_DISCOVERY,
	PUNT_MLD_QUERY,

	PUNT_UNRESOLVED, /* the frame is to leave by `port`, for `neighbor` */
	PUNT_HOST,	 /* the frame is for the TAP of `port` */
	/*
	 * The frame may open one of our BFD sessions, or answer one of our pings. If it does not,
	 * it is for the TAP of `port`, which may be NO_PORT.
	 */
	PUNT_DOUBTFUL,
	PUNT_KIND_COUNT,
};

#define PUNT_KINDS_WITH_FRAMES (PUNT_KIND_COUNT - PUNT_UNRESOLVED)

struct punt {
	struct rte_mbuf *mbuf;
	uint8_t kind;
	uint8_t port;
	uint8_t home_port; /* see struct slow_packet. NO_PORT if no error may be routed back. */
	uint8_t link_size;
	bool connected; /* `neighbor` is the packet's destination, in a subnet of the port */
	union {
		struct discovery message;
		struct ip_address neighbor;
		struct mld_query query;
		struct bfd_packet bfd;
		uint64_t received_ns; /* of a doubtful frame */
	};
};

struct punt_rings {
	struct rte_ring *rings[PUNT_KIND_COUNT];
	atomic_uint buffers[PUNT_KIND_COUNT];
	struct loop_watch wakeup;
	atomic_bool awake;
};

/* `wakeup` becomes readable when there is something to take. Close them after a failure too. */
int punt_rings_open(struct punt_rings *rings);
void punt_rings_close(struct punt_rings *rings);

/* Any thread. False if there is no room for this kind. */
bool punt_put(struct punt_rings *rings, const struct punt *punt);

/* For the main thread. After clearing `wakeup`, it must take from every kind. */
void punt_clear_wakeup(struct punt_rings *rings);

/* If more than `count` are waiting, `wakeup` becomes readable again. */
unsigned int punt_take(struct punt_rings *rings, enum punt_kind kind, struct punt *punts,
		       unsigned int count);
