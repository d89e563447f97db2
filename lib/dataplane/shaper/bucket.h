/*
 * A token bucket that all workers draw from. In place of a number of tokens it keeps one time,
 * `booked_until`: the moment at which all bytes granted so far will have been sent at the bucket's
 * rate. One compare-and-swap on that word grants more. Times are TSC cycles.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include <rte_common.h>

/* Values of `booked_until` before the first draw. */
#define BUCKET_FULL 0
#define BUCKET_EMPTY 1

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): what changes has its own line */
struct bucket {
	uint64_t serial; /* a change of rate makes a new bucket */
	uint64_t rate_bps;
	double cycles_per_byte;
	uint64_t depth_cycles;
	uint32_t quantum_bytes; /* drawn at once, so that workers seldom contend for the bucket */
	uint64_t queue_bytes;

	_Atomic uint64_t booked_until __rte_cache_aligned;
	/* Eight 8-bit counters. Counter n is how many workers' highest waiting TC is n. */
	_Atomic uint64_t waiting;
	/* In a port's bucket: bytes lent to slices that no worker has counted as sent yet. */
	_Atomic uint64_t lent_bytes;
};

static inline uint64_t bucket_booked_until(const struct bucket *bucket)
{
	return atomic_load_explicit(&bucket->booked_until, memory_order_relaxed);
}

/*
 * Returns the time from which `bytes` more may be sent. They are reserved only if that time is no
 * later than `latest`.
 */
static inline uint64_t bucket_book(struct bucket *bucket, uint64_t bytes, uint64_t now,
				   uint64_t latest)
{
	uint64_t cycles = (double)bytes * bucket->cycles_per_byte;
	uint64_t booked = bucket_booked_until(bucket);
	uint64_t turn;

	do {
		if (booked == BUCKET_EMPTY)
			turn = now;
		else if (booked + bucket->depth_cycles < now)
			turn = now - bucket->depth_cycles;
		else
			turn = booked;
	} while (turn <= latest && !atomic_compare_exchange_weak_explicit(
					   &bucket->booked_until, &booked, turn + cycles,
					   memory_order_relaxed, memory_order_relaxed));
	return turn;
}

/* Reserve `bytes` if they may be sent now. */
static inline bool bucket_take(struct bucket *bucket, uint64_t bytes, uint64_t now)
{
	return bucket_book(bucket, bytes, now, now) <= now;
}
