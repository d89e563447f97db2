/*
 * Landmarks are a few routers, far apart, whose distances from and to all others are known. By the
 * triangle inequality these give a lower bound for the distance between any two routers.
 */
#pragma once

#include "rib/plan/link_graph.h"

#define LANDMARKS 12

/* Of one router: its distances from the landmarks, negated, and then those to them. */
struct landmark_distances {
	int32_t values[2 * LANDMARKS];
};

/* One for each router, for free(); NULL if memory ran out. `first` is the first landmark. */
struct landmark_distances *landmarks_create(struct link_graph *graph, uint32_t first);

static inline uint32_t landmarks_lower_bound(const struct landmark_distances *from,
					     const struct landmark_distances *to)
{
	int32_t bound = 0;

	for (size_t i = 0; i < ARRAY_SIZE(from->values); i++) {
		int32_t difference = from->values[i] - to->values[i];

		bound = difference > bound ? difference : bound;
	}
	return bound;
}
