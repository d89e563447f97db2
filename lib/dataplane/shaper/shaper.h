/* Counts the traffic of slices, and holds each to its rate on each output port. */
#pragma once

#include <rte_mbuf.h>

#include "base/txn.h"
#include "dataplane/datapath/counters.h"
#include "dataplane/datapath/sliced.h"
#include "snapshot/ports.h"
#include "snapshot/rules.h"

/* The queues and counters. They outlive changes of configuration. */
struct shaper;

/* The rates of one generation. They are part of its snapshot, and never change. */
struct shaping;

/* --- For the control thread --- */

/* Takes next to no memory until a slice is configured. `pool_size` bounds what may be queued. */
struct shaper *shaper_create(unsigned int worker_count, unsigned int pool_size);

/* After the workers have stopped and flushed. Frees the shaping in force too. */
void shaper_destroy(struct shaper *shaper);

/*
 * The shaping for the next generation; the one before it is retired through `txn`. `slices` is NULL
 * while slicing is off. Returns NULL if no slice was ever configured, or if `txn` has failed.
 */
const struct shaping *shaper_prepare(struct shaper *shaper, struct txn *txn,
				     const struct slice_table *slices,
				     const struct port_table *ports);

struct slice_stats {
	uint64_t rate_bps; /* 0: not shaped on this port */
	bool borrow;
	struct traffic sent;
	struct traffic dropped;
	struct traffic queued;
	uint64_t borrowed_bytes;
};

/* One more than the highest SLID that was ever configured. `shaping` may be NULL. */
unsigned int shaping_slid_limit(const struct shaping *shaping);

/* The sum over the workers. False unless the slice is configured or still has frames queued. */
bool shaping_read(const struct shaping *shaping, unsigned int slid, unsigned int port,
		  struct slice_stats *stats);

/* --- For a worker --- */

struct shaper_output {
	unsigned int worker;
	/* The shaper updates `queued`, and reads `tx` to know a port's load. */
	struct counters *counters;
	void (*send)(void *context, unsigned int port, struct rte_mbuf **mbufs, unsigned int count);
	void (*drop)(void *context, struct rte_mbuf *mbuf, enum drop_reason reason);
	void *context;
};

/* Takes the packets; sends those that may leave now. `now` is the TSC. */
void shaper_enqueue(const struct shaping *shaping, const struct shaper_output *out,
		    const struct sliced_packet *packets, unsigned int count, uint64_t now);

/* Send what has become due. Called on every turn of the loop. True if this worker holds more. */
bool shaper_poll(const struct shaping *shaping, const struct shaper_output *out, uint64_t now);

/* Send all that this worker holds, whatever the rates, before it stops. */
void shaper_flush(const struct shaping *shaping, const struct shaper_output *out);
