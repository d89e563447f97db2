/* The poll-mode workers: one for each EAL lcore, the main one included. */
#pragma once

#include <rte_mbuf.h>

#include "base/error.h"
#include "dataplane/datapath/counters.h"
#include "dataplane/datapath/exception.h"
#include "device/device.h"
#include "snapshot/snapshot.h"

#define WORKER_MAX 64
#define WORKER_BURST_MAX 256
#define WORKER_BURST_DEFAULT 256

/* Buffers that one worker may hold in its bursts and rings, for sizing the pools. */
#define WORKER_BUFFERS_HELD 4096

struct worker;
struct workers;

/* Runs on the worker and takes the packet. It must not block. */
typedef void exception_handler(void *context, struct worker *worker,
			       const struct exception *exception);

struct worker_options {
	const struct device *devices;
	unsigned int device_count;
	unsigned int burst; /* 0: the default */
	const char *simd;   /* "scalar", "avx2" or "avx512"; NULL: the best that the CPU has */
	bool spread;	    /* hand packets to workers by their EL or flow */
	bool idle_sleep;
	bool lossless; /* wait for a full queue instead of dropping, as a replay must */
	exception_handler *on_exception; /* NULL: exceptions are dropped */
	void *context;
};

/* --- For an exception handler, on its own worker --- */

unsigned int worker_index(const struct worker *worker);
const struct snapshot *worker_tables(const struct worker *worker);
struct counters *worker_counters(struct worker *worker);

/* Send a finished frame, in order with the packets around the exception. */
void worker_send(struct worker *worker, unsigned int port, uint32_t slid, struct rte_mbuf *mbuf);

/* Forward a frame of the router's own making as if `port` had received it, without counting rx. */
void worker_inject(struct worker *worker, unsigned int port, struct rte_mbuf *mbuf);

/* Count, offer to a capture, and free. */
void worker_drop(struct worker *worker, struct rte_mbuf *mbuf, enum drop_reason reason);

/* --- For the control thread --- */

/* The same three. A frame that finds the queue to its worker full is counted as a drop. */
void workers_send(struct workers *workers, unsigned int port, struct rte_mbuf *mbuf);
void workers_inject(struct workers *workers, unsigned int port, struct rte_mbuf *mbuf);
void workers_drop(struct workers *workers, struct rte_mbuf *mbuf, enum drop_reason reason);
struct counters *workers_control_counters(struct workers *workers);

/* Like workers_send(), but if the port's queue is full, the frame waits ahead of the traffic. */
void workers_send_urgent(struct workers *workers, unsigned int port, struct rte_mbuf *mbuf);

/* Stop receiving. The workers send what they hold, and workers_run() returns. */
void workers_stop(struct workers *workers);

/*
 * While a device is paused, no worker calls its driver, and frames for it are dropped. Both
 * return at once; the pause holds once a grace period that starts afterwards has passed.
 */
void workers_pause_device(struct workers *workers, unsigned int device);
void workers_resume_device(struct workers *workers, unsigned int device);

enum capture_point {
	CAPTURE_RX,
	CAPTURE_TX,
	CAPTURE_DROP
};

/* Sees frames on the threads that handle them. `detail` is the port, or the drop reason. */
struct capture_hook {
	void (*see)(struct capture_hook *hook, enum capture_point point, unsigned int detail,
		    struct rte_mbuf *const *mbufs, unsigned int count);
};

/* NULL takes the capture hook away; it may be freed after a grace period. */
void workers_set_capture_hook(struct workers *workers, struct capture_hook *hook);

/* --- For any thread --- */

struct worker_load {
	unsigned int lcore;
	uint64_t packets;
	uint64_t bursts;
	uint64_t busy_cycles;	    /* of the TSC */
	uint64_t forwarding_cycles; /* those of `busy_cycles` spent in the pipeline, not in a driver
				     */
	uint64_t total_cycles;
};

unsigned int workers_count(const struct workers *workers);
const char *workers_simd(const struct workers *workers);
void workers_read_load(const struct workers *workers, unsigned int index, struct worker_load *load);

/* The sum over the workers and the control thread. */
void workers_read_counters(const struct workers *workers, struct counters *sum);

/* Return once every worker has finished the turn that it is in. */
void workers_synchronize(struct workers *workers);

/* --- For the main lcore --- */

/* Run a worker on every lcore until workers_stop(). */
void workers_run(struct workers *workers);
