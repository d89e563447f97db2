/*
 * A search goes from the source toward the target (A*), and then back over the links that lie on a
 * shortest path.
 *
 * The search is guided by landmarks: a few routers, far apart, whose distances from and to all
 * others are known. By the triangle inequality these give a lower bound for the rest of the way,
 * which keeps the search near the shortest paths, whatever the size of the network. Landmarks cost
 * whole shortest-path trees, so they are set up only once unguided searches have cost as much.
 */
#include "rib/plan/span.h"

#include <sys/param.h>

#include "base/digest.h"

#define LANDMARKS 12

/* Distances are cut off here to fit 32 bits, which only weakens the bounds. */
#define LANDMARK_DISTANCE_MAX (INT32_C(1) << 30)

#define NOT_PLACED UINT32_MAX

/* Shares that differ by less than one part in this many give the same digest. */
#define SHARE_RESOLUTION 0x1p44

/* For each i, values[i] at a router less values[i] at the target is a lower bound. */
struct bounds {
	int32_t values[2 * LANDMARKS];
};

/* What the current search knows of a router, if `search` is its number. */
struct visit {
	uint64_t search;
	uint64_t distance; /* from the source */
	uint32_t bound;	   /* for the distance to the target */
	bool on_path;
	uint32_t open_ways; /* those that lead to routers which are not placed yet */
	uint32_t place;	    /* in `order` */
};

struct span_finder {
	struct link_graph *graph;
	const struct router_names *names;
	struct bounds *bounds; /* by router; NULL until there are landmarks */
	size_t unguided_visits;

	uint64_t search;
	struct visit *visits;
	uint32_t *found; /* the routers on a shortest path, as the walk back meets them */
	uint32_t *order; /* the same, each before all that send traffic to it */
	size_t found_count;
	size_t arc_count; /* between those routers */
};

struct span_finder *span_finder_create(struct link_graph *graph, const struct router_names *names)
{
	struct span_finder *finder = calloc(1, sizeof(*finder));

	if (finder == NULL)
		return NULL;
	finder->graph = graph;
	finder->names = names;
	finder->visits = calloc(graph->router_count + 1, sizeof(*finder->visits));
	finder->found = calloc(graph->router_count + 1, sizeof(*finder->found));
	finder->order = calloc(graph->router_count + 1, sizeof(*finder->order));
	if (finder->visits != NULL && finder->found != NULL && finder->order != NULL)
		return finder;
	span_finder_destroy(finder);
	return NULL;
}

void span_finder_destroy(struct span_finder *finder)
{
	if (finder == NULL)
		return;
	free(finder->bounds);
	free(finder->visits);
	free(finder->found);
	free(finder->order);
	free(finder);
}

/* --- Landmarks --- */

/* Of the routers that the first `count` landmarks reach, the one farthest from all of them. */
static uint32_t farthest_router(const struct span_finder *finder, size_t count)
{
	uint32_t farthest = 0;
	int32_t greatest = -1;

	for (uint32_t router = 0; router < finder->graph->router_count; router++) {
		int32_t nearest = LANDMARK_DISTANCE_MAX;

		for (size_t i = 0; i < count; i++)
			nearest = MIN(nearest, -finder->bounds[router].values[i]);
		if (nearest > greatest && nearest < LANDMARK_DISTANCE_MAX) {
			greatest = nearest;
			farthest = router;
		}
	}
	return farthest;
}

static bool set_up_landmarks(struct span_finder *finder, uint32_t first)
{
	size_t count = finder->graph->router_count;
	uint64_t *distances = calloc(count, sizeof(*distances));

	finder->bounds = distances != NULL ? calloc(count, sizeof(*finder->bounds)) : NULL;
	for (size_t i = 0; finder->bounds != NULL && i < LANDMARKS; i++) {
		uint32_t landmark = i == 0 ? first : farthest_router(finder, i);

		link_graph_distances(finder->graph, OUTGOING, landmark, distances, count);
		for (size_t router = 0; router < count; router++)
			finder->bounds[router].values[i] =
				-(int32_t)MIN(distances[router], LANDMARK_DISTANCE_MAX);
		link_graph_distances(finder->graph, INCOMING, landmark, distances, count);
		for (size_t router = 0; router < count; router++)
			finder->bounds[router].values[LANDMARKS + i] =
				(int32_t)MIN(distances[router], LANDMARK_DISTANCE_MAX);
	}
	free(distances);
	return finder->bounds != NULL;
}

static uint32_t lower_bound(const struct span_finder *finder, uint32_t router, uint32_t target)
{
	int32_t bound = 0;

	if (finder->bounds == NULL)
		return 0;
	for (size_t i = 0; i < ARRAY_SIZE(finder->bounds->values); i++)
		bound = MAX(bound,
			    finder->bounds[router].values[i] - finder->bounds[target].values[i]);
	return bound;
}

/* --- The search --- */

static void relax(struct span_finder *finder, struct heap *heap, uint32_t router, uint64_t distance,
		  uint32_t target)
{
	struct visit *visit = &finder->visits[router];

	if (visit->search != finder->search)
		*visit = (struct visit){.search = finder->search,
					.bound = lower_bound(finder, router, target),
					.place = NOT_PLACED};
	else if (distance >= visit->distance)
		return;
	visit->distance = distance;
	heap_push(heap, distance + visit->bound, router);
}

/* It goes on after reaching the target, for as long as another path of that length may exist. */
static uint64_t search(struct span_finder *finder, uint32_t source, uint32_t target)
{
	struct heap heap = {finder->graph->heap.items, 0};
	uint64_t shortest = UNREACHED;

	finder->search++;
	relax(finder, &heap, source, 0, target);
	while (heap.count > 0 && heap.items[0].key <= shortest) {
		struct heap_item at = heap_pop(&heap);
		const struct visit *visit = &finder->visits[at.id];

		if (at.key > visit->distance + visit->bound)
			continue;
		finder->unguided_visits += finder->bounds == NULL;
		if (at.id == target) {
			shortest = visit->distance;
			continue;
		}
		ARC_FOREACH (arc, finder->graph, OUTGOING, at.id)
			relax(finder, &heap, arc->peer, visit->distance + arc->metric, target);
	}
	return shortest;
}

/* Whether the link from `from` to `to` lies on a shortest path from the source to `to`. */
static bool is_tight(const struct span_finder *finder, uint32_t from, uint32_t metric, uint32_t to)
{
	const struct visit *near = &finder->visits[from];
	const struct visit *far = &finder->visits[to];

	return near->search == finder->search && far->search == finder->search && from != to &&
	       near->distance + metric == far->distance;
}

static void walk_back(struct span_finder *finder, uint32_t target)
{
	finder->visits[target].on_path = true;
	finder->found[finder->found_count++] = target;
	for (size_t i = 0; i < finder->found_count; i++) {
		ARC_FOREACH (arc, finder->graph, INCOMING, finder->found[i]) {
			struct visit *peer = &finder->visits[arc->peer];

			if (!is_tight(finder, arc->peer, arc->metric, finder->found[i]))
				continue;
			if (!peer->on_path)
				finder->found[finder->found_count++] = arc->peer;
			peer->on_path = true;
			peer->open_ways++;
			finder->arc_count++;
		}
	}
}

/*
 * Place a router once all its ways lead to placed routers. Links of metric 0 can form a loop, in
 * which no router gets that far. Then the one nearest the target is placed, with the ways it has.
 */
static void put_in_order(struct span_finder *finder)
{
	size_t placed = 0;
	size_t unplaced = 0; /* in `found`, all before this one are placed */

	for (size_t i = 0; i < finder->found_count; i++) {
		if (i == placed) {
			while (finder->visits[finder->found[unplaced]].place != NOT_PLACED)
				unplaced++;
			finder->visits[finder->found[unplaced]].place = placed;
			finder->order[placed++] = finder->found[unplaced];
		}
		ARC_FOREACH (arc, finder->graph, INCOMING, finder->order[i]) {
			struct visit *peer = &finder->visits[arc->peer];

			if (is_tight(finder, arc->peer, arc->metric, finder->order[i]) &&
			    peer->place == NOT_PLACED && --peer->open_ways == 0) {
				peer->place = placed;
				finder->order[placed++] = arc->peer;
			}
		}
	}
}

/* --- The result --- */

/* Write the ways of router `index` at `ways`, and hand its share on over them. */
static void describe_router(const struct span_finder *finder, struct span *span, size_t index,
			    struct way *ways)
{
	uint32_t id = finder->order[span->count - index];
	const struct router_name *name = finder->names->by_id.items[id];
	struct span_router *router = &span->routers[index];

	router->name = name->text;
	router->ways = ways;
	router->share += id == span->ends[0];
	ARC_FOREACH (arc, finder->graph, OUTGOING, id) {
		uint32_t place = finder->visits[arc->peer].place;

		if (is_tight(finder, id, arc->metric, arc->peer) &&
		    place < finder->visits[id].place)
			ways[router->way_count++] = (struct way){span->count - place, arc->members};
	}
	router->is_fork = router->way_count > 1 || ways[0].members > 1;
	for (size_t i = 0; i < router->way_count; i++)
		if (ways[i].next < span->count)
			span->routers[ways[i].next].share += router->share / router->way_count;
	span->digest += digest_word(name->digest + router->is_fork,
				    (uint64_t)(router->share * SHARE_RESOLUTION));
}

struct span *span_find(struct span_finder *finder, uint32_t from, uint32_t to)
{
	if (finder->bounds == NULL &&
	    finder->unguided_visits > (size_t)LANDMARKS * finder->graph->router_count &&
	    !set_up_landmarks(finder, from))
		return NULL;

	uint64_t distance = search(finder, from, to);

	finder->found_count = finder->arc_count = 0;
	if (distance != UNREACHED) {
		walk_back(finder, to);
		put_in_order(finder);
	}

	size_t count = MAX(finder->found_count, 1) - 1;
	size_t size = sizeof(struct span) + count * sizeof(struct span_router) +
		      finder->arc_count * sizeof(struct way);
	struct span *span = calloc(1, size);

	if (span == NULL)
		return NULL;
	*span = (struct span){.ends = {from, to},
			      .distance = distance,
			      .digest = distance != UNREACHED,
			      .size = size,
			      .count = count};

	struct way *ways = (struct way *)(span->routers + count);

	for (size_t i = 0; i < count; i++) {
		describe_router(finder, span, i, ways);
		ways += span->routers[i].way_count;
	}
	return span;
}
