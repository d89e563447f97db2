/* A rate limit that threads can share. It starts as `{0}`, and allows a second's worth at once. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "base/util.h"

struct rate_limit {
	_Atomic uint64_t paid_until_ns;
};

static inline bool rate_limit_allows(struct rate_limit *limit, uint32_t rate_pps, uint64_t now_ns)
{
	uint64_t paid = atomic_load_explicit(&limit->paid_until_ns, memory_order_relaxed);
	uint64_t next;

	if (rate_pps == 0)
		return false;
	do {
		/* The clock jumps back where one capture of a replay follows another. */
		bool fresh = paid < now_ns || paid > now_ns + 2 * NS_PER_SECOND;

		next = (fresh ? now_ns : paid) + NS_PER_SECOND / rate_pps;
		if (next > now_ns + NS_PER_SECOND)
			return false;
	} while (!atomic_compare_exchange_weak_explicit(
		&limit->paid_until_ns, &paid, next, memory_order_relaxed, memory_order_relaxed));
	return true;
}
