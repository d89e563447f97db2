/*
 * The frames that one worker holds for one slice on one port, in a list for each TC. Frames never
 * change workers, which keeps a flow in order; only the slice's token bucket is shared.
 */
#pragma once

#include <rte_mbuf.h>

#include "dataplane/datapath/counters.h"
#include "dataplane/shaper/bucket.h"

#define TC_COUNT 8

struct slice_queue {
	uint64_t generation;   /* of the shaping that `bucket` and `may_borrow` come from */
	uint64_t credit;       /* bytes drawn from the bucket and not yet sent */
	struct bucket *bucket; /* NULL: no limit */
	uint32_t frames;
	uint32_t buffers;
	uint64_t bytes;
	uint16_t slid;
	uint8_t port;
	uint8_t busy_classes; /* a bit for each TC with frames */
	bool may_borrow;
	bool has_timer;
	bool awaits_loan;

	uint64_t bucket_serial;
	uint64_t announced; /* what this queue has added to the bucket's `waiting` */
	uint64_t booked;    /* bytes that become credit at `due` */
	uint64_t due;
	struct slice_queue *later[2]; /* the children in the heap of timers */
	struct slice_queue *next_borrower;
	struct traffic dropped;
	uint64_t borrowed_bytes;

	struct {
		struct rte_mbuf *head;
		struct rte_mbuf *tail;
	} classes[TC_COUNT];
} __rte_cache_aligned;

/* The highest and the lowest TC that has frames. The queue must not be empty. */
static inline unsigned int slice_queue_top_class(const struct slice_queue *queue)
{
	return rte_fls_u32(queue->busy_classes >> 1);
}

static inline unsigned int slice_queue_bottom_class(const struct slice_queue *queue)
{
	return rte_bsf32(queue->busy_classes);
}

static inline uint32_t slice_queue_next_size(const struct slice_queue *queue)
{
	return queue->classes[slice_queue_top_class(queue)].head->pkt_len;
}

/* A queued frame's `hash` field is overwritten. */
void slice_queue_push(struct slice_queue *queue, unsigned int tc, struct rte_mbuf *mbuf);
struct rte_mbuf *slice_queue_pop(struct slice_queue *queue, unsigned int tc);

/* `*timers` is the queue with the earliest `due`, or NULL. */
void slice_queue_timer_start(struct slice_queue **timers, struct slice_queue *queue, uint64_t due);
struct slice_queue *slice_queue_timer_take_first(struct slice_queue **timers);
