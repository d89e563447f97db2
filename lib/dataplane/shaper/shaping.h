/* What the control thread prepares and the workers use. Private to this folder. */
#pragma once

#include "dataplane/shaper/shaper.h"
#include "dataplane/shaper/slice_queue.h"

#define STAGED_MAX 128

/* One worker's state for one port: frames about to be sent, and queues that wait to borrow. */
struct outlet {
	unsigned int staged_count;
	struct rte_mbuf *staged[STAGED_MAX];
	struct slice_queue *first_borrower;
	struct slice_queue *last_borrower;
	uint64_t loan_due;	/* when the loan that is booked may be handed out; 0 if none is */
	uint64_t charged_bytes; /* the tx byte counter when the port's bucket was last charged */
};

/* All that one worker writes, apart from its queues and counters. */
struct scheduler {
	uint64_t generation;
	struct slice_queue *timers; /* every queue with frames is among them */
	uint32_t buffers;
	uint32_t arrivals; /* frames queued since the last poll */
	uint64_t staged_ports;
	uint64_t lending_ports;
	struct outlet outlets[PORT_MAX];
} __rte_cache_aligned;

/* Counters and queues are made on first use and kept, so that no change has to wait for a queue. */
struct shaper {
	unsigned int worker_count;
	uint32_t buffers_max; /* for each worker */
	uint64_t serial;
	const struct shaping *current;
	struct scheduler *schedulers;
	struct traffic *sent[SLID_COUNT]; /* each by worker, then port */
};

/* One slice on one port. */
struct pipe {
	struct slice_queue *queues; /* by worker; NULL if it never had a rate */
	struct bucket *bucket;	    /* NULL if it has none now */
	bool borrow;
};

struct shaping {
	struct shaper *shaper;
	uint64_t generation;
	unsigned int port_count;
	unsigned int slid_limit;
	uint32_t queue_share;	/* the buffers that are reserved for each queue */
	uint64_t lending_ports; /* those with a capacity and a slice that borrows */
	struct bucket *capacities[PORT_MAX];

	/* For the control thread only. */
	const struct slice_table *slices;
	const struct port_table *ports;

	struct pipe pipes[]; /* by SLID, then port */
};

static inline size_t shaping_pipe_index(const struct shaping *shaping, unsigned int slid,
					unsigned int port)
{
	return (size_t)slid * shaping->port_count + port;
}

static inline struct traffic *shaping_sent(const struct shaping *shaping, unsigned int slid,
					   unsigned int port, unsigned int worker)
{
	return &shaping->shaper->sent[slid][worker * PORT_MAX + port];
}
