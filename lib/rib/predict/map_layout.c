/*
 * Routers are placed so that their distances on the page follow their distances in hops. Pairs of
 * routers are moved toward the right distance, one pair at a time and by ever smaller steps (stress
 * minimisation by stochastic gradient descent). The pairs are the links, and each router with each
 * of a few pivots, so the work grows only as the network does.
 */
#include "rib/predict/map_layout.h"

#include <math.h>
#include <sys/param.h>

#include "base/digest.h"

#define PIVOTS_MAX 320
#define PIVOT_PAIRS_MAX 1000000
#define ROUNDS 30
#define LAST_STEP 0.05

struct spring {
	uint32_t ends[2];
	uint32_t hops;
};

struct springs {
	VECTOR(struct spring) all;
	uint32_t longest;
};

static bool add_spring(struct springs *springs, size_t a, size_t b, uint32_t hops)
{
	springs->longest = MAX(springs->longest, hops);
	return a == b || VECTOR_APPEND(springs->all, (struct spring){{a, b}, hops});
}

/* A breadth-first search. What the pivot cannot reach is held at the distance of the farthest. */
static bool add_pivot(struct springs *springs, const struct network *network, size_t pivot,
		      uint32_t *hops, uint32_t *queue)
{
	size_t queued = 0;
	bool added = true;

	for (size_t i = 0; i < network->routers.count; i++)
		hops[i] = i == pivot ? 0 : UINT32_MAX;
	queue[queued++] = pivot;
	for (size_t i = 0; i < queued; i++) {
		const struct network_router *router = &network->routers.items[queue[i]];

		for (size_t j = 0; router->node != NULL && j < router->node->link_count; j++) {
			size_t to = network->links.items[router->first_link + j].to;

			if (hops[to] == UINT32_MAX) {
				hops[to] = hops[queue[i]] + 1;
				queue[queued++] = to;
			}
		}
	}
	for (size_t i = 0; added && i < network->routers.count; i++)
		added = add_spring(springs, pivot, i, MIN(hops[i], hops[queue[queued - 1]] + 1));
	return added;
}

static bool gather_springs(struct springs *springs, const struct network *network)
{
	size_t count = network->routers.count;
	size_t pivots = MIN(MIN(count, PIVOTS_MAX), PIVOT_PAIRS_MAX / count + 1);
	uint32_t *scratch = calloc(2 * count, sizeof(*scratch));
	bool added = scratch != NULL;

	VECTOR_FOREACH (link, network->links)
		added = added && add_spring(springs, link->from, link->to, 1);
	for (size_t i = 0; added && i < pivots; i++)
		added = add_pivot(springs, network, i * count / pivots, scratch, scratch + count);
	free(scratch);
	return added;
}

static void pull(struct point *points, const struct spring *spring, double step)
{
	struct point *a = &points[spring->ends[0]];
	struct point *b = &points[spring->ends[1]];
	double dx = a->x - b->x;
	double dy = a->y - b->y;
	double length = MAX(sqrt(dx * dx + dy * dy), 1e-9);
	double move =
		MIN(step / spring->hops / spring->hops, 1) * (length - spring->hops) / 2 / length;

	*a = (struct point){a->x - move * dx, a->y - move * dy};
	*b = (struct point){b->x + move * dx, b->y + move * dy};
}

static void settle(struct point *points, struct springs *springs)
{
	double first_step = (double)springs->longest * springs->longest;
	struct spring *all = springs->all.items;

	for (int round = 0; round < ROUNDS; round++) {
		double step = first_step * pow(LAST_STEP / first_step, round / (ROUNDS - 1.0));

		/* Shuffle while going along. */
		for (size_t left = springs->all.count; left > 0; left--) {
			size_t pick = digest_word(round, left) % left;
			struct spring spring = all[pick];

			all[pick] = all[left - 1];
			all[left - 1] = spring;
			pull(points, &spring, step);
		}
	}
}

/* Turn the drawing so that its longest axis lies across the page. */
static void turn(struct point *points, size_t count)
{
	struct point mean = {0};
	double spread = 0, skew = 0;

	for (size_t i = 0; i < count; i++)
		mean = (struct point){mean.x + points[i].x / (double)count,
				      mean.y + points[i].y / (double)count};
	for (size_t i = 0; i < count; i++) {
		struct point p = {points[i].x - mean.x, points[i].y - mean.y};

		spread += p.x * p.x - p.y * p.y;
		skew += 2 * p.x * p.y;
	}

	double angle = atan2(skew, spread) / 2;

	for (size_t i = 0; i < count; i++)
		points[i] = (struct point){points[i].x * cos(angle) + points[i].y * sin(angle),
					   points[i].y * cos(angle) - points[i].x * sin(angle)};
}

/* A drawing that is less than one hop high, such as a chain, is centred and not stretched. */
static double to_unit(double value, double low, double high)
{
	return 0.5 + (value - (low + high) / 2) / MAX(high - low, 1);
}

static void fit(struct point *points, size_t count)
{
	struct point low = points[0], high = points[0];

	for (size_t i = 0; i < count; i++) {
		low = (struct point){MIN(low.x, points[i].x), MIN(low.y, points[i].y)};
		high = (struct point){MAX(high.x, points[i].x), MAX(high.y, points[i].y)};
	}
	for (size_t i = 0; i < count; i++)
		points[i] = (struct point){to_unit(points[i].x, low.x, high.x),
					   to_unit(points[i].y, low.y, high.y)};
}

struct point *map_layout(const struct network *network)
{
	size_t count = network->routers.count;
	struct springs springs = {.longest = 1};
	struct point *points =
		gather_springs(&springs, network) ? calloc(count, sizeof(*points)) : NULL;

	if (points != NULL) {
		for (size_t i = 0; i < count; i++)
			points[i] = (struct point){(double)digest_word(1, i) * 0x1p-64,
						   (double)digest_word(2, i) * 0x1p-64};
		settle(points, &springs);
		turn(points, count);
		fit(points, count);
	}
	free(springs.all.items);
	return points;
}
