#include "gen/round_trip.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include <rte_common.h>

#include "base/util.h"
#include "gen/histogram.h"

#define SAMPLES 21
#define TRIPS_A_SAMPLE 100

/* The caller makes it odd, and the other thread makes it even. */
struct ball {
	_Atomic uint32_t hits;
} __rte_cache_aligned;

static void await(const struct ball *ball, uint32_t hits)
{
	while (atomic_load_explicit(&ball->hits, memory_order_relaxed) != hits)
		continue;
}

static void *answer(void *argument)
{
	struct ball *ball = argument;

	for (uint32_t trip = 0; trip < SAMPLES * TRIPS_A_SAMPLE; trip++) {
		await(ball, 2 * trip + 1);
		atomic_store_explicit(&ball->hits, 2 * trip + 2, memory_order_relaxed);
	}
	return NULL;
}

static int start_on(uint32_t cpu, pthread_t *thread, struct ball *ball)
{
	pthread_attr_t attributes;
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu, &set);
	pthread_attr_init(&attributes);
	pthread_attr_setaffinity_np(&attributes, sizeof(set), &set);

	int failure = pthread_create(thread, &attributes, answer, ball);

	pthread_attr_destroy(&attributes);
	return failure;
}

int round_trip_measure(uint32_t cpu, uint64_t *median_ns, struct error *err)
{
	struct histogram samples_ns = {0};
	struct ball ball = {0};
	pthread_t thread;
	uint32_t hits = 0;
	int failure = start_on(cpu, &thread, &ball);

	if (failure != 0)
		return error_set(err, -failure, "cannot run on CPU %u: %s", cpu, strerror(failure));
	for (size_t sample = 0; sample < SAMPLES; sample++) {
		const uint64_t start_ns = monotonic_ns();

		for (size_t trip = 0; trip < TRIPS_A_SAMPLE; trip++, hits += 2) {
			atomic_store_explicit(&ball.hits, hits + 1, memory_order_relaxed);
			await(&ball, hits + 2);
		}
		histogram_add(&samples_ns, (monotonic_ns() - start_ns) / TRIPS_A_SAMPLE);
	}
	pthread_join(thread, NULL);
	*median_ns = histogram_percentile(&samples_ns, 50);
	return 0;
}
