#include "daemon/slowpath/rate.h"

#include <sys/param.h>

#define DEPTH_NS NS_PER_SECOND
#define OVERDRAWN_DEPTH_NS (2 * DEPTH_NS)

/* A modest sender asks for at most this part of the rate. */
#define MODEST_SHARE_DIVISOR 4

static uint64_t after_one_more(uint64_t empty_at_ns, uint32_t rate_pps, uint64_t now_ns)
{
	/* The clock jumps back where one capture of a replay follows another. */
	bool is_empty = empty_at_ns < now_ns || empty_at_ns > now_ns + 2 * OVERDRAWN_DEPTH_NS;

	return (is_empty ? now_ns : empty_at_ns) + NS_PER_SECOND / rate_pps;
}

static bool add_if_it_fits(struct rate_limit *limit, uint32_t rate_pps, uint64_t depth_ns,
			   uint64_t now_ns)
{
	uint64_t before = atomic_load_explicit(&limit->empty_at_ns, memory_order_relaxed);
	uint64_t after;

	do {
		after = after_one_more(before, rate_pps, now_ns);
		if (after > now_ns + depth_ns)
			return false;
	} while (!atomic_compare_exchange_weak_explicit(
		&limit->empty_at_ns, &before, after, memory_order_relaxed, memory_order_relaxed));
	return true;
}

bool rate_limit_allows(struct rate_limit *limit, uint32_t rate_pps, uint64_t now_ns)
{
	return rate_pps != 0 && add_if_it_fits(limit, rate_pps, DEPTH_NS, now_ns);
}

/*
 * Every attempt counts, whether or not it passes, so that a flood stays heavy while it lasts. An
 * update that is lost to another thread only makes the estimate a little low.
 */
static bool is_modest(struct rate_limit *bucket, uint32_t share_pps, uint64_t now_ns)
{
	uint64_t after =
		after_one_more(atomic_load_explicit(&bucket->empty_at_ns, memory_order_relaxed),
			       share_pps, now_ns);

	atomic_store_explicit(&bucket->empty_at_ns, MIN(after, now_ns + OVERDRAWN_DEPTH_NS),
			      memory_order_relaxed);
	return after <= now_ns + DEPTH_NS;
}

bool rate_limit_allows_fairly(struct rate_limit *limit, struct sender_table *senders,
			      uint64_t sender, uint32_t rate_pps, uint64_t now_ns)
{
	if (rate_pps == 0)
		return false;

	bool modest = is_modest(&senders->buckets[sender % SENDER_BUCKETS],
				MAX(rate_pps / MODEST_SHARE_DIVISOR, 1), now_ns);

	return add_if_it_fits(limit, rate_pps, modest ? OVERDRAWN_DEPTH_NS : DEPTH_NS, now_ns);
}
