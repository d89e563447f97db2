/*
 * One worker's queues for one slice on one port, a queue for each TC. Frames never change workers,
 * which keeps a flow in order; only the bucket is shared.
 */
#pragma once

#include <rte_mbuf.h>

#include "dataplane/datapath/counters.h"
#include "dataplane/shaper/bucket.h"

#define TC_COUNT 8

struct lane {
	uint64_t generation;   /* of the shaping that `bucket` and `may_borrow` come from */
	uint64_t credit;       /* bytes that are paid for */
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
	uint64_t announced; /* this lane's part of the bucket's `waiting` */
	uint64_t booked;    /* bytes that become credit at `due` */
	uint64_t due;
	struct lane *later[2]; /* the children in the heap of timers */
	struct lane *next_borrower;
	struct traffic dropped;
	uint64_t borrowed_bytes;

	struct {
		struct rte_mbuf *head;
		struct rte_mbuf *tail;
	} queues[TC_COUNT];
} __rte_cache_aligned;

/* The highest and the lowest TC that has frames. The lane must not be empty. */
static inline unsigned int lane_top_class(const struct lane *lane)
{
	return rte_fls_u32(lane->busy_classes >> 1);
}

static inline unsigned int lane_bottom_class(const struct lane *lane)
{
	return rte_bsf32(lane->busy_classes);
}

static inline uint32_t lane_next_size(const struct lane *lane)
{
	return lane->queues[lane_top_class(lane)].head->pkt_len;
}

/* A queued frame's `hash` field is overwritten. */
void lane_push(struct lane *lane, unsigned int tc, struct rte_mbuf *mbuf);
struct rte_mbuf *lane_pop(struct lane *lane, unsigned int tc);

/* `*timers` is the lane with the earliest `due`, or NULL. */
void lane_timer_start(struct lane **timers, struct lane *lane, uint64_t due);
struct lane *lane_timer_take_first(struct lane **timers);
