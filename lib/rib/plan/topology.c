/*
 * A cache of spans. When nodes change, the graph is built again and compared with the old one, and
 * only the spans that a changed link or router was or is part of are worked out again. So the cost
 * of a change follows the number of segments that it affects.
 */
#include "rib/plan/topology.h"

#include <errno.h>
#include <string.h>

/* When the spans exceed this size, all are forgotten. */
#define CACHE_SIZE_MAX ((size_t)256 << 20)

/* Each changed link costs two shortest-path trees. With more than this, start afresh. */
#define CHANGED_LINKS_MAX 128

struct topology {
	struct router_names names;
	struct link_graph graph;
	struct span_finder *finder; /* NULL while there is no graph */
	bool is_stale;
	struct map spans;
	size_t cache_size;
	VECTOR(struct span_router) merged; /* the answer for several starts */
};

/* The key under which a span is reported. */
struct span_key {
	uint64_t digest; /* 0 if there is no path */
	uint8_t aspect;
	char ends[2 * (NAME_LENGTH_MAX + 1)]; /* two strings */
};

/* A link that only one of two graphs has. A router whose depths differ is a link to itself. */
struct changed_link {
	struct link_graph *graph;
	uint32_t from;
	struct arc arc;
};

/* What it takes to compare a span with a link, packed so that a pass over all spans is quick. */
struct cached {
	struct span *span; /* NULL once it is forgotten */
	uint32_t ends[2];
	uint64_t distance;
	bool is_stale;
};

struct changed_links {
	size_t count; /* may exceed the room in `items` */
	struct changed_link items[CHANGED_LINKS_MAX];
};

struct topology *topology_create(void)
{
	return calloc(1, sizeof(struct topology));
}

static void forget_span(struct topology *topology, struct span *span)
{
	map_remove(&topology->spans, &span->node);
	topology->cache_size -= span->size;
	free(span);
}

static void forget_spans(struct topology *topology)
{
	MAP_FOREACH (node, &topology->spans)
		free(CONTAINER_OF(node, struct span, node));
	map_free(&topology->spans);
	topology->spans = (struct map){0};
	topology->cache_size = 0;
}

static void clear(struct topology *topology)
{
	forget_spans(topology);
	span_finder_destroy(topology->finder);
	link_graph_free(&topology->graph);
	router_names_free(&topology->names);
	topology->finder = NULL;
}

void topology_destroy(struct topology *topology)
{
	if (topology == NULL)
		return;
	clear(topology);
	free(topology->merged.items);
	free(topology);
}

void topology_forget(struct topology *topology)
{
	topology->is_stale = true;
}

bool topology_differs(const struct node_config *before, const struct node_config *after)
{
	size_t count = before != NULL ? before->link_count : 0;

	if (count != (after != NULL ? after->link_count : 0))
		return true;
	if (count > 0 && (before->erld != after->erld || before->frld != after->frld))
		return true;
	for (size_t i = 0; i < count; i++)
		if (before->links[i].metric != after->links[i].metric ||
		    before->links[i].members != after->links[i].members ||
		    strcmp(before->links[i].to, after->links[i].to) != 0)
			return true;
	return false;
}

/* --- Following changes --- */

static bool arc_equal(const struct arc *a, const struct arc *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static void note_changed(struct changed_links *changes, struct link_graph *graph, uint32_t from,
			 const struct arc *arcs, size_t count)
{
	for (size_t i = 0; i < count; i++, changes->count++)
		if (changes->count < CHANGED_LINKS_MAX)
			changes->items[changes->count] =
				(struct changed_link){graph, from, arcs[i]};
}

/* All of a router's links count as changed but for a common start and a common end. */
static void compare_router(struct link_graph *old, struct link_graph *new, uint32_t router,
			   struct changed_links *changes)
{
	const struct arc *before = link_graph_arcs(old, OUTGOING, router);
	const struct arc *after = link_graph_arcs(new, OUTGOING, router);
	size_t before_count = link_graph_degree(old, OUTGOING, router);
	size_t after_count = link_graph_degree(new, OUTGOING, router);

	if (before_count > 0 && after_count > 0 &&
	    memcmp(&old->depths[router], &new->depths[router], sizeof(struct read_depths)) != 0)
		note_changed(changes, new, router, &(struct arc){.peer = router}, 1);
	for (; before_count > 0 && after_count > 0; before_count--, after_count--) {
		if (arc_equal(before, after)) {
			before++;
			after++;
		} else if (!arc_equal(&before[before_count - 1], &after[after_count - 1])) {
			break;
		}
	}
	note_changed(changes, old, router, before, before_count);
	note_changed(changes, new, router, after, after_count);
}

/*
 * The link concerns the spans for which the way over it is no longer than the shortest one was. If
 * it is just as long, and joins two routers of the span, no search is needed.
 */
static void forget_spans_over(struct topology *topology, const struct changed_link *link,
			      struct cached *spans, size_t span_count, uint64_t *distances)
{
	size_t count = topology->names.by_id.count;
	uint64_t *to_link = distances;
	uint64_t *from_link = distances + count;

	link_graph_distances(link->graph, INCOMING, link->from, to_link, count);
	link_graph_distances(link->graph, OUTGOING, link->arc.peer, from_link, count);
	for (struct cached *cached = spans; cached < spans + span_count; cached++) {
		uint64_t before = to_link[cached->ends[0]];
		uint64_t after = from_link[cached->ends[1]];
		uint64_t over_link = before + link->arc.metric + after;

		if (before == UNREACHED || after == UNREACHED || over_link > cached->distance ||
		    cached->span == NULL)
			continue;
		if (over_link == cached->distance && span_holds(cached->span, link->from) &&
		    span_holds(cached->span, link->arc.peer)) {
			cached->span->needs_refresh = true;
		} else {
			forget_span(topology, cached->span);
			cached->span = NULL;
		}
	}
}

/* List the spans, but for those that nobody has asked for since the last change marked them. */
static size_t list_spans(struct topology *topology, struct cached *spans)
{
	size_t count = 0;
	size_t kept = 0;

	MAP_FOREACH (node, &topology->spans) {
		struct span *span = CONTAINER_OF(node, struct span, node);

		spans[count++] = (struct cached){
			span, {span->ends[0], span->ends[1]}, span->distance, span->needs_refresh};
	}
	for (size_t i = 0; i < count; i++) {
		if (spans[i].is_stale)
			forget_span(topology, spans[i].span);
		else
			spans[kept++] = spans[i];
	}
	return kept;
}

/* False if the affected spans could not be singled out. */
static bool forget_changed_spans(struct topology *topology, struct link_graph *new)
{
	struct changed_links changes = {0};

	for (uint32_t router = 0; router < new->router_count; router++)
		compare_router(&topology->graph, new, router, &changes);
	if (changes.count == 0 || changes.count > CHANGED_LINKS_MAX)
		return changes.count == 0;

	struct cached *spans = calloc(topology->spans.count, sizeof(*spans));
	uint64_t *distances = calloc(2 * topology->names.by_id.count, sizeof(*distances));
	bool possible = spans != NULL && distances != NULL;
	size_t span_count = possible ? list_spans(topology, spans) : 0;

	for (size_t i = 0; possible && i < changes.count; i++)
		forget_spans_over(topology, &changes.items[i], spans, span_count, distances);
	free(spans);
	free(distances);
	return possible;
}

/* Numbers are never reused, so routers that come and go would fill the memory in the end. */
static bool is_mostly_unused(const struct link_graph *graph)
{
	size_t used = 0;

	for (uint32_t router = 0; router < graph->router_count; router++)
		used += link_graph_holds(graph, router);
	return 2 * used < graph->router_count;
}

static bool bring_up_to_date(struct topology *topology, const struct model *model)
{
	struct link_graph graph;

	if (topology->finder != NULL && !topology->is_stale)
		return true;
	if (is_mostly_unused(&topology->graph))
		clear(topology);

	bool built = link_graph_build(&graph, &topology->names, model);

	if (built && topology->spans.count > 0 && !forget_changed_spans(topology, &graph))
		forget_spans(topology);
	span_finder_destroy(topology->finder);
	link_graph_free(&topology->graph);
	topology->graph = graph;
	topology->finder = built ? span_finder_create(&topology->graph, &topology->names) : NULL;
	topology->is_stale = false;
	if (topology->finder == NULL)
		clear(topology);
	return topology->finder != NULL;
}

/* --- Questions --- */

static struct span *span_between(struct topology *topology, uint32_t from, uint32_t to)
{
	const uint32_t ends[] = {from, to};
	struct span *span =
		MAP_ENTRY(map_find(&topology->spans, ends, sizeof(ends)), struct span, node);

	if (span != NULL && !span->needs_refresh)
		return span;
	if (span != NULL) {
		struct span *old = span;

		span = span_refresh(topology->finder, old);
		forget_span(topology, old);
	}
	if (span == NULL)
		span = span_find(topology->finder, from, to);
	if (span == NULL)
		return NULL;
	if (topology->cache_size > CACHE_SIZE_MAX)
		forget_spans(topology);
	map_node_init(&span->node, span->ends, sizeof(span->ends));
	map_insert(&topology->spans, &span->node);
	topology->cache_size += span->size;
	return span;
}

static int find_span(const struct view *view, const char *from, const char *to,
		     const struct span **span)
{
	struct topology *topology = view->topology;

	if (!bring_up_to_date(topology, view->model))
		return -ENOMEM;

	const struct router_name *source = router_names_find(&topology->names, from);
	const struct router_name *target = router_names_find(&topology->names, to);

	if (source == NULL || !link_graph_holds(&topology->graph, source->id) || target == NULL ||
	    !link_graph_holds(&topology->graph, target->id))
		return -ENOENT;
	*span = span_between(topology, source->id, target->id);
	if (*span == NULL)
		return -ENOMEM;
	return (*span)->distance != UNREACHED ? 0 : -ENOENT;
}

int topology_span(const struct view *view, const char *from, const char *to,
		  enum span_aspect aspect, const struct span **span)
{
	int ret = find_span(view, from, to, span);
	struct span_key key;
	const char *end = stpcpy(stpcpy(key.ends, from) + 1, to) + 1;

	key.digest = ret == 0 ? (*span)->digests[aspect] : 0;
	key.aspect = aspect;
	view_report(view, TOPIC_TOPOLOGY, (struct key){&key, end - (const char *)&key});
	return ret;
}

bool topology_read_holds(const struct view *view, struct key key)
{
	const char *from = (const char *)key.bytes + offsetof(struct span_key, ends);
	uint8_t aspect = ((const uint8_t *)key.bytes)[offsetof(struct span_key, aspect)];
	const struct span *span;
	int ret = find_span(view, from, from + strlen(from) + 1, &span);
	uint64_t digest = ret == 0 ? span->digests[aspect] : 0;

	return ret != -ENOMEM && memcmp(key.bytes, &digest, sizeof(digest)) == 0;
}

static int by_name(const void *a, const void *b)
{
	return strcmp(((const struct span_router *)a)->name, ((const struct span_router *)b)->name);
}

/* A router has the same ways toward one target from every start, so only its share adds up. */
static void merge_repeated_routers(struct topology *topology)
{
	struct span_router *routers = topology->merged.items;
	size_t count = 0;

	VECTOR_SORT(topology->merged, by_name);
	VECTOR_FOREACH (router, topology->merged) {
		if (count > 0 && routers[count - 1].name == router->name)
			routers[count - 1].share += router->share;
		else
			routers[count++] = *router;
	}
	topology->merged.count = count;
}

int topology_forwarders(const struct view *view, struct routers from, const char *to,
			struct forwarders *forwarders)
{
	struct topology *topology = view->topology;
	const struct span *span;

	topology->merged.count = 0;
	for (size_t i = 0; i < from.count; i++) {
		int ret = topology_span(view, from.names[i], to, SPAN_ROUTERS, &span);

		if (ret < 0)
			return ret;
		if (from.count == 1) {
			*forwarders = (struct forwarders){span->count, span->routers};
			return 0;
		}
		for (size_t j = 0; j < span->count; j++) {
			struct span_router router = span->routers[j];

			router.share /= (double)from.count;
			if (!VECTOR_APPEND(topology->merged, router))
				return -ENOMEM;
		}
	}
	merge_repeated_routers(topology);
	*forwarders = (struct forwarders){topology->merged.count, topology->merged.items};
	return from.count > 0 ? 0 : -ENOENT;
}
