/*
 * A search goes from the source toward the target (A*), and then back over the links that lie on a
 * shortest path. Landmarks keep it near those paths, whatever the size of the network. They cost
 * whole shortest-path trees, so they are set up only once unguided searches have cost as much.
 */
#include "rib/plan/span.h"

#include <sys/param.h>

#include "base/digest.h"
#include "rib/plan/landmarks.h"

#define NOT_PLACED UINT32_MAX

/* Shares that differ by less than one part in this many give the same digest. */
#define SHARE_RESOLUTION 0x1p44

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
	struct landmark_distances *bounds; /* by router; NULL until there are landmarks */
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

/* --- The search --- */

static uint32_t lower_bound(const struct span_finder *finder, uint32_t router, uint32_t target)
{
	if (finder->bounds == NULL)
		return 0;
	return landmarks_lower_bound(&finder->bounds[router], &finder->bounds[target]);
}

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

/*
 * Write the ways of router `index` at `ways`, and hand its share on over them. False if a link on a
 * shortest path had to be left out, because it leads to a router that comes earlier.
 */
static bool describe_router(const struct span_finder *finder, struct span *span, size_t index,
			    struct way *ways)
{
	uint32_t id = finder->order[span->count - index];
	const struct visit *visit = &finder->visits[id];
	struct span_router *router = &span->routers[index];
	uint32_t count = 0;
	bool is_whole = true;

	ARC_FOREACH (arc, finder->graph, OUTGOING, id) {
		uint32_t place = finder->visits[arc->peer].place;

		if (!is_tight(finder, id, arc->metric, arc->peer) || place == NOT_PLACED)
			continue;
		if (place < visit->place)
			ways[count++] = (struct way){span->count - place, arc->members};
		else
			is_whole = false;
	}
	*router = (struct span_router){
		.name = finder->names->by_id.items[id]->text,
		.share = router->share + (id == span->ends[0]),
		.distance = visit->distance,
		.id = id,
		.way_count = count,
		.depths = finder->graph->depths[id],
		.is_fork = count > 1 || (count == 1 && ways[0].members > 1),
		.ways = ways,
	};

	double each = count > 0 ? router->share / count : 0;

	for (size_t i = 0; i < count; i++)
		if (ways[i].next < span->count)
			span->routers[ways[i].next].share += each;
	return is_whole;
}

static void count_router(struct span_census *census, const struct span_router *router)
{
	int erld = MIN(router->depths.erld, STACK_IMPOSE_MAX);
	int frld = MIN(router->depths.frld, STACK_IMPOSE_MAX);

	if (erld != UNKNOWN) {
		census->erlds[erld]++;
		census->fork_shares[erld] += router->is_fork ? router->share : 0;
	}
	if (frld != UNKNOWN)
		census->frlds[frld]++;
}

static uint64_t digest_share(uint64_t state, double share)
{
	return digest_word(state, (uint64_t)(share * SHARE_RESOLUTION + 0.5));
}

static void take_census(const struct span_finder *finder, struct span *span)
{
	const struct span_census *census = &span->census;
	uint64_t *digests = span->digests;

	for (const struct span_router *router = span->routers; router < span->routers + span->count;
	     router++) {
		digests[SPAN_ROUTERS] += digest_share(
			finder->names->by_id.items[router->id]->digest + router->is_fork,
			router->share);
		if (router->id == span->ends[0])
			span->source = router;
		else
			count_router(&span->census, router);
	}
	if (span->source != NULL) {
		digests[SPAN_READERS] =
			digest_bytes(0, &span->source->depths, sizeof(struct read_depths));
		digests[SPAN_FORKS] = digest_word(digests[SPAN_READERS], span->source->is_fork);
	}
	for (uint64_t depth = 0; depth <= STACK_IMPOSE_MAX; depth++) {
		uint64_t bin = (uint64_t)census->frlds[depth] << 8 | depth;

		if (census->erlds[depth] == 0 && census->frlds[depth] == 0)
			continue;
		digests[SPAN_READERS] += digest_word(digest_word(0, bin), census->erlds[depth]);
		digests[SPAN_FORKS] +=
			digest_share(digest_word(0, bin), census->fork_shares[depth]);
	}
	for (size_t i = 0; i < SPAN_ASPECT_COUNT; i++)
		digests[i] |= 1;
}

/* The span of the routers in `order`. `*is_whole` is cleared as by describe_router(). */
static struct span *make_span(const struct span_finder *finder, const uint32_t ends[2],
			      uint64_t distance, bool *is_whole)
{
	size_t count = MAX(finder->found_count, 1) - 1;
	size_t size = sizeof(struct span) + count * sizeof(struct span_router) +
		      finder->arc_count * sizeof(struct way);
	struct span *span = calloc(1, size);

	if (span == NULL)
		return NULL;
	memcpy(span->ends, ends, sizeof(span->ends));
	span->distance = distance;
	span->size = size;
	span->count = count;

	struct way *ways = (struct way *)(span->routers + count);

	for (size_t i = 0; i < count; i++) {
		*is_whole &= describe_router(finder, span, i, ways);
		ways += span->routers[i].way_count;
	}
	take_census(finder, span);
	return span;
}

struct span *span_find(struct span_finder *finder, uint32_t from, uint32_t to)
{
	if (finder->bounds == NULL &&
	    finder->unguided_visits > (size_t)LANDMARKS * finder->graph->router_count) {
		finder->bounds = landmarks_create(finder->graph, from);
		if (finder->bounds == NULL)
			return NULL;
	}

	uint64_t distance = search(finder, from, to);

	finder->found_count = finder->arc_count = 0;
	if (distance != UNREACHED) {
		walk_back(finder, to);
		put_in_order(finder);
	}
	return make_span(finder, (const uint32_t[]){from, to}, distance, &(bool){true});
}

static void place_again(struct span_finder *finder, uint32_t router, uint64_t distance)
{
	finder->visits[router] = (struct visit){
		.search = finder->search, .distance = distance, .place = finder->found_count};
	finder->order[finder->found_count++] = router;
}

struct span *span_refresh(struct span_finder *finder, const struct span *old)
{
	bool is_whole = true;

	finder->search++;
	finder->found_count = finder->arc_count = 0;
	place_again(finder, old->ends[1], old->distance);
	for (size_t i = old->count; i-- > 0;) {
		place_again(finder, old->routers[i].id, old->routers[i].distance);
		finder->arc_count += link_graph_degree(finder->graph, OUTGOING, old->routers[i].id);
	}

	struct span *span = make_span(finder, old->ends, old->distance, &is_whole);

	for (size_t i = 0; span != NULL && i < span->count; i++)
		is_whole &= span->routers[i].way_count > 0 && span->routers[i].share > 0;
	if (is_whole)
		return span;
	free(span);
	return NULL;
}

bool span_holds(const struct span *span, uint32_t router)
{
	for (size_t i = 0; i < span->count; i++)
		if (span->routers[i].id == router)
			return true;
	return router == span->ends[1];
}
