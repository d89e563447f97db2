/* For benchmarks: a figure is the median of many short measurements, which shrugs off neighbours.
 */
#pragma once

#include <stdlib.h>

static inline int compare_samples(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

static inline double median(double *samples, size_t count)
{
	qsort(samples, count, sizeof(*samples), compare_samples);
	return samples[count / 2];
}
