#pragma once

#include <stdatomic.h>

#include <rte_rcu_qsbr.h>
#include <rte_ring.h>

#include "dataplane/datapath/forwarder.h"
#include "dataplane/shaper/shaper.h"
#include "dataplane/worker/setup.h"

static_assert(WORKER_BURST_MAX == BURST_MAX && BURST_MAX <= FIB_BURST_MAX,
	      "a burst must fit every stage");

#define RX_QUEUES_MAX 256 /* that one worker polls */
#define HANDOFF_RING_SIZE 1024

enum handoff_kind {
	HANDOFF_SEND,	/* a finished frame */
	HANDOFF_INJECT, /* a generated frame, to be forwarded */
	HANDOFF_SPREAD, /* a received frame, not counted yet */
};

/* A frame on its way from one thread to another. */
struct handoff {
	struct rte_mbuf *mbuf;
	uint32_t kind;
	uint32_t port;
};

struct rx_queue {
	uint16_t device;
	uint16_t queue;
};

#define URGENT_MAX 256

struct urgent_frame {
	struct rte_mbuf *mbuf;
	unsigned int port;
	uint64_t deadline; /* by the TSC */
};

struct worker {
	struct forwarder fw;
	struct workers *all;
	unsigned int index;
	pipeline_fn *pipeline;
	struct shaper_output shaper_output;

	/* As of the start of this turn. */
	struct capture_hook *capture;
	uint64_t paused_devices;

	unsigned int urgent_count;
	uint64_t congested_devices; /* the last attempt to send ended in drops */
	uint64_t held_back_since;   /* the TSC when other workers' rings got too full; or 0 */
	unsigned int rx_queue_count;
	struct rx_queue rx_queues[RX_QUEUES_MAX];

	/* Any of these is NULL where it is not needed. */
	struct rte_ring *inbox;	       /* frames that other workers spread to this one */
	struct rte_ring *outbox;       /* frames from workers that have no queue on a device */
	struct rte_ring *from_control; /* the first worker's only */
	struct rte_ring *urgent_ring;  /* likewise, and also from the main thread */

	unsigned int injected_count;
	struct handoff injected[BURST_MAX];
	struct urgent_frame urgent[URGENT_MAX]; /* those that wait for room, oldest first */

	struct counters counters __rte_cache_aligned;
	struct worker_load load;
};

struct workers {
	_Atomic(const struct snapshot *) snapshot;
	_Atomic(struct capture_hook *) capture;
	_Atomic uint64_t paused_devices;
	atomic_bool stopping;
	struct worker_options options;
	const char *simd;
	struct rte_rcu_qsbr *rcu;
	unsigned int count;
	struct worker *workers[WORKER_MAX];
	uint16_t port_devices[PORT_MAX];

	/* The workers that may still put frames into inboxes, and into outboxes. */
	atomic_uint receiving __rte_cache_aligned;
	atomic_uint forwarding;
	struct counters control_counters __rte_cache_aligned;
};

/* worker.c */
void worker_init(struct worker *worker, const struct worker_equipment *equipment);
int worker_main(void *worker);
void worker_forward(struct worker *worker, unsigned int port, enum frame_origin origin,
		    struct rte_mbuf *const *mbufs, unsigned int count);

/* queues.c. Give each receive queue to a worker; `nodes` are the workers' NUMA nodes. */
int deal_rx_queues(struct workers *all, const unsigned int *nodes, struct error *err);

/* transmit.c */
void transmit(struct worker *worker, unsigned int port, struct rte_mbuf **mbufs,
	      unsigned int count);
void transmit_pending(struct worker *worker);

/* urgent.c. With `last_try`, what still finds no room is dropped. */
void urgent_flush(struct worker *worker, bool last_try);

static inline void urgent_serve(struct worker *worker)
{
	if (worker->urgent_ring != NULL &&
	    unlikely(worker->urgent_count != 0 || !rte_ring_empty(worker->urgent_ring)))
		urgent_flush(worker, false);
}

/* handoff.c. handoff_serve() returns how many frames it took from the ring. */
void handoff_spread(struct worker *worker, unsigned int port, struct rte_mbuf *const *mbufs,
		    unsigned int count);
void handoff_send(struct worker *worker, const struct worker *owner, unsigned int port,
		  struct rte_mbuf *const *mbufs, unsigned int count);
bool handoff_has_room(struct worker *worker);
unsigned int handoff_serve(struct worker *worker, struct rte_ring *ring);

/* Count, offer to the capture hook, and free. */
static inline void drop_frame(struct counters *counters, struct capture_hook *hook,
			      struct rte_mbuf *mbuf, enum drop_reason reason)
{
	counters->drops[reason]++;
	if (unlikely(hook != NULL))
		hook->see(hook, CAPTURE_DROP, reason, &mbuf, 1);
	rte_pktmbuf_free(mbuf);
}
