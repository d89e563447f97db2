/*
 * A leaky bucket that threads can share. It starts as `{0}`. Each packet adds 1/rate of a second to
 * the bucket, which holds one second: so a second's worth of packets may pass at once.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "base/util.h"

struct rate_limit {
	_Atomic uint64_t empty_at_ns;
};

static inline bool rate_limit_allows(struct rate_limit *limit, uint32_t rate_pps, uint64_t now_ns)
{
	uint64_t empty_at = atomic_load_explicit(&limit->empty_at_ns, memory_order_relaxed);
	uint64_t next;

	if (rate_pps == 0)
		return false;
	do {
		/* The clock jumps back where one capture of a replay follows another. */
		bool fresh = empty_at < now_ns || empty_at > now_ns + 2 * NS_PER_SECOND;

		next = (fresh ? now_ns : empty_at) + NS_PER_SECOND / rate_pps;
		if (next > now_ns + NS_PER_SECOND)
			return false;
	} while (!atomic_compare_exchange_weak_explicit(
		&limit->empty_at_ns, &empty_at, next, memory_order_relaxed, memory_order_relaxed));
	return true;
}
