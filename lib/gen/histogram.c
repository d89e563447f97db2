#include "gen/histogram.h"

#include <math.h>

#define STEPS (1U << HISTOGRAM_PRECISION_BITS)

/* Values below 2 * STEPS have a bucket each. Above, every doubling has STEPS buckets. */
static unsigned int bucket_of(uint64_t value)
{
	unsigned int shift = 63 - __builtin_clzll(value | STEPS) - HISTOGRAM_PRECISION_BITS;

	return shift * STEPS + (value >> shift);
}

static uint64_t bucket_top(unsigned int bucket)
{
	unsigned int shift = bucket < STEPS ? 0 : bucket / STEPS - 1;

	return ((uint64_t)(bucket - shift * STEPS + 1) << shift) - 1;
}

void histogram_add(struct histogram *histogram, uint64_t value)
{
	if (histogram->count == 0 || value < histogram->min)
		histogram->min = value;
	if (value > histogram->max)
		histogram->max = value;
	histogram->count++;
	histogram->sum += value;
	histogram->buckets[bucket_of(value)]++;
}

uint64_t histogram_percentile(const struct histogram *histogram, double percent)
{
	uint64_t rank = (uint64_t)ceil((double)histogram->count * percent / 100);
	uint64_t seen = 0;

	for (unsigned int bucket = 0; bucket < bucket_of(histogram->max); bucket++) {
		seen += histogram->buckets[bucket];
		if (seen > 0 && seen >= rank)
			return bucket_top(bucket);
	}
	return histogram->max;
}
