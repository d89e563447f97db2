/*
 * Rate limits that threads can share. Each is a leaky bucket that starts as `{0}`. A packet adds
 * 1/rate of a second to it, and it holds one second: so a second's worth may pass at once.
 *
 * A plain bucket lets one flood starve everybody else. So there is also a table of buckets by
 * sender, which only tell modest senders from heavy ones. A modest sender may fill the shared
 * bucket to two seconds, at the expense of the heavy ones; over time the total still keeps to the
 * rate.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "base/util.h"

#define SENDER_BUCKETS 4096

struct rate_limit {
	_Atomic uint64_t empty_at_ns;
};

struct sender_table {
	struct rate_limit buckets[SENDER_BUCKETS];
};

bool rate_limit_allows(struct rate_limit *limit, uint32_t rate_pps, uint64_t now_ns);

/* `sender` is a hash of the sender and of the limit's purpose. */
bool rate_limit_allows_fairly(struct rate_limit *limit, struct sender_table *senders,
			      uint64_t sender, uint32_t rate_pps, uint64_t now_ns);
