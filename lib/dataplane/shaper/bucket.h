/*
 * A token bucket that all workers draw from. Its state is one word: the time up to which the rate
 * is spoken for. Times are TSC cycles.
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
	uint32_t quantum_bytes; /* drawn at once, so that workers seldom meet here */
	uint64_t queue_bytes;

	_Atomic uint64_t booked_until __rte_cache_aligned;
	/* Byte n counts the workers whose most urgent waiting frame has TC n. */
	_Atomic uint64_t waiting;
	/* Of a port: loans that no worker's tx counter has shown yet. */
	_Atomic uint64_t lent_bytes;
};

static inline uint64_t bucket_booked_until(const struct bucket *bucket)
{
	return atomic_load_explicit(&bucket->booked_until, memory_order_relaxed);
}

/*
 * Book `bytes` behind all that is booked, unless their turn would come after `latest`. Returns when
 * their turn comes.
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

/* Take `bytes` if their turn is now. */
static inline bool bucket_take(struct bucket *bucket, uint64_t bytes, uint64_t now)
{
	return bucket_book(bucket, bytes, now, now) <= now;
}
