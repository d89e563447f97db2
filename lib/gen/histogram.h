/* Counts values in buckets less than 1% wide, for percentiles. Starts as `{0}`. */
#pragma once

#include <stdint.h>

#define HISTOGRAM_PRECISION_BITS 7
#define HISTOGRAM_BUCKETS ((64 - HISTOGRAM_PRECISION_BITS + 1) << HISTOGRAM_PRECISION_BITS)

struct histogram {
	uint64_t count;
	uint64_t sum;
	uint64_t min;
	uint64_t max;
	uint64_t buckets[HISTOGRAM_BUCKETS];
};

void histogram_add(struct histogram *histogram, uint64_t value);

/* A value that `percent` of those added do not exceed, at most 1% above the least such. */
uint64_t histogram_percentile(const struct histogram *histogram, double percent);
