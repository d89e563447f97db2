#include "rib/plan/landmarks.h"

#include <sys/param.h>

/* Distances are cut off here to fit 32 bits, which only weakens the bounds. */
#define DISTANCE_MAX (INT32_C(1) << 30)

/* Of the routers that the first `placed` landmarks reach, the one farthest from all of them. */
static uint32_t farthest_router(const struct landmark_distances *table, uint32_t count,
				size_t placed)
{
	uint32_t farthest = 0;
	int32_t greatest = -1;

	for (uint32_t router = 0; router < count; router++) {
		int32_t nearest = DISTANCE_MAX;

		for (size_t i = 0; i < placed; i++)
			nearest = MIN(nearest, -table[router].values[i]);
		if (nearest > greatest && nearest < DISTANCE_MAX) {
			greatest = nearest;
			farthest = router;
		}
	}
	return farthest;
}

struct landmark_distances *landmarks_create(struct link_graph *graph, uint32_t first)
{
	uint32_t count = graph->router_count;
	uint64_t *distances = calloc(count, sizeof(*distances));
	struct landmark_distances *table = distances != NULL ? calloc(count, sizeof(*table)) : NULL;

	for (size_t i = 0; table != NULL && i < LANDMARKS; i++) {
		uint32_t landmark = i == 0 ? first : farthest_router(table, count, i);

		link_graph_distances(graph, OUTGOING, landmark, distances, count);
		for (uint32_t router = 0; router < count; router++)
			table[router].values[i] = -(int32_t)MIN(distances[router], DISTANCE_MAX);
		link_graph_distances(graph, INCOMING, landmark, distances, count);
		for (uint32_t router = 0; router < count; router++)
			table[router].values[LANDMARKS + i] =
				(int32_t)MIN(distances[router], DISTANCE_MAX);
	}
	free(distances);
	return table;
}
