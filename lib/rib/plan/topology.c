/*
 * A cache of spans. When nodes change, the graph is built again and compared with the old one, and
 * only the spans that a changed link or router was or is part of are worked out again. So the cost
 * of a change follows the number of segments that it affects. The cache also knows which aspects of
 * each span were read, and so can tell the compiler which of its reads to check.
 */
#include "rib/plan/topology.h"

#include <errno.h>
#include <string.h>

#include "rib/plan/link_changes.h"

/* When the spans exceed this size, all are forgotten. */
#define CACHE_SIZE_MAX ((size_t)256 << 20)

/* What it takes to compare a span with a link, packed so that a pass over all spans is quick. */
struct cached {
	struct span *span;
	uint32_t ends[2];
	uint64_t distance;
	enum {
		SPAN_CURRENT,
		SPAN_ALTERED, /* it has gained no router, so span_refresh() may do */
		SPAN_REROUTED,
	} state;
};

/* A span that has been reported as read, as it was before a change affected it. */
struct outdated {
	uint32_t ends[2];
	uint8_t aspect;
	uint64_t digest;
};

struct topology {
	struct router_names names;
	struct link_graph graph;
	struct span_finder *finder; /* NULL while there is no graph */
	bool is_stale;
	struct map spans;
	VECTOR(struct cached) cached; /* a span's `slot` is its index */
	size_t cache_size;

	/* Whether each read that the compiler holds is of a span in the cache, or in `outdated`. */
	bool covers_reads;
	VECTOR(struct outdated) outdated;

	VECTOR(struct span_router) merged; /* the answer for several starts */
};

/* The key under which a span is reported. */
struct span_key {
	uint64_t digest; /* 0 if there is no path */
	uint8_t aspect;
	char ends[2 * (NAME_LENGTH_MAX + 1)]; /* two strings */
};

struct topology *topology_create(void)
{
	return calloc(1, sizeof(struct topology));
}

static void forget_span(struct topology *topology, struct span *span)
{
	struct cached last = topology->cached.items[--topology->cached.count];

	last.span->slot = span->slot;
	topology->cached.items[span->slot] = last;
	map_remove(&topology->spans, &span->node);
	topology->cache_size -= span->size;
	free(span);
}

static void forget_spans(struct topology *topology)
{
	VECTOR_FOREACH (cached, topology->cached)
		free(cached->span);
	map_free(&topology->spans);
	topology->cached.count = 0;
	topology->cache_size = 0;
	topology->covers_reads = false;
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
	free(topology->cached.items);
	free(topology->outdated.items);
	free(topology->merged.items);
	free(topology);
}

void topology_forget(struct topology *topology)
{
	topology->is_stale = true;
	topology->covers_reads = false;
}

/* --- Following changes --- */

static uint64_t digest_of(const struct span *span, enum span_aspect aspect)
{
	return span->distance != UNREACHED ? span->digests[aspect] : 0;
}

/*
 * The link concerns the spans for which the way over it is no longer than the shortest one was. If
 * it is just as long, and joins two routers of the span, no search is needed.
 */
static void mark_spans_over(struct topology *topology, const struct changed_link *link,
			    uint64_t *distances)
{
	size_t count = topology->names.by_id.count;
	uint64_t *to_link = distances;
	uint64_t *from_link = distances + count;

	link_graph_distances(link->graph, INCOMING, link->from, to_link, count);
	link_graph_distances(link->graph, OUTGOING, link->arc.peer, from_link, count);
	VECTOR_FOREACH (cached, topology->cached) {
		uint64_t before = to_link[cached->ends[0]];
		uint64_t after = from_link[cached->ends[1]];
		uint64_t over_link = before + link->arc.metric + after;

		if (before == UNREACHED || after == UNREACHED || over_link > cached->distance ||
		    cached->state == SPAN_REROUTED)
			continue;

		bool is_inside = over_link == cached->distance &&
				 span_holds(cached->span, link->from) &&
				 span_holds(cached->span, link->arc.peer);

		cached->state = is_inside ? SPAN_ALTERED : SPAN_REROUTED;
	}
}

static void note_outdated(struct topology *topology, const struct span *span)
{
	for (uint8_t aspect = 0; topology->covers_reads && aspect < SPAN_ASPECT_COUNT; aspect++) {
		struct outdated read = {
			{span->ends[0], span->ends[1]}, aspect, digest_of(span, aspect)};

		if (span->aspects_read & 1U << aspect)
			topology->covers_reads = VECTOR_APPEND(topology->outdated, read);
	}
}

/* False if the affected spans could not be singled out. */
static bool forget_changed_spans(struct topology *topology, const struct link_changes *changes)
{
	uint64_t *distances =
		changes->count <= CHANGED_LINKS_MAX
			? calloc(2 * topology->names.by_id.count + 1, sizeof(*distances))
			: NULL;

	if (distances == NULL)
		return false;
	/* Nobody has asked for these since the last change. */
	for (size_t i = topology->cached.count; i-- > 0;)
		if (topology->cached.items[i].state != SPAN_CURRENT)
			forget_span(topology, topology->cached.items[i].span);
	for (size_t i = 0; i < changes->count; i++)
		mark_spans_over(topology, &changes->items[i], distances);
	VECTOR_FOREACH (cached, topology->cached) {
		if (cached->state != SPAN_CURRENT) {
			cached->span->is_outdated = true;
			note_outdated(topology, cached->span);
		}
	}
	free(distances);
	return true;
}

static void follow_graph(struct topology *topology, struct link_graph *new)
{
	struct link_changes changes;

	link_changes_find(&topology->graph, new, &changes);
	/* A read that names a router without links has no span to stand for it. */
	topology->covers_reads &= !changes.routers_differ;
	if (topology->cached.count > 0 && !forget_changed_spans(topology, &changes))
		forget_spans(topology);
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

	if (built && topology->finder != NULL)
		follow_graph(topology, &graph);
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

	if (span != NULL && !span->is_outdated)
		return span;
	if (span != NULL) {
		struct span *old = span;

		span = topology->cached.items[old->slot].state == SPAN_ALTERED
			       ? span_refresh(topology->finder, old)
			       : NULL;
		forget_span(topology, old);
	}
	if (span == NULL)
		span = span_find(topology->finder, from, to);
	if (span == NULL)
		return NULL;
	if (topology->cache_size > CACHE_SIZE_MAX)
		forget_spans(topology);
	span->slot = topology->cached.count;
	if (!VECTOR_APPEND(topology->cached,
			   (struct cached){span, {from, to}, span->distance, SPAN_CURRENT})) {
		free(span);
		return NULL;
	}
	map_node_init(&span->node, span->ends, sizeof(span->ends));
	map_insert(&topology->spans, &span->node);
	topology->cache_size += span->size;
	return span;
}

/* False if either router has no links. */
static bool number_ends(const struct topology *topology, const char *from, const char *to,
			uint32_t ends[2])
{
	const struct router_name *source = router_names_find(&topology->names, from);
	const struct router_name *target = router_names_find(&topology->names, to);

	if (source == NULL || target == NULL)
		return false;
	ends[0] = source->id;
	ends[1] = target->id;
	return link_graph_holds(&topology->graph, ends[0]) &&
	       link_graph_holds(&topology->graph, ends[1]);
}

static int find_span(const struct view *view, const char *from, const char *to,
		     enum span_aspect aspect, const struct span **span)
{
	struct topology *topology = view->topology;
	uint32_t ends[2];

	if (!bring_up_to_date(topology, view->model))
		return -ENOMEM;
	if (!number_ends(topology, from, to, ends))
		return -ENOENT;

	struct span *found = span_between(topology, ends[0], ends[1]);

	if (found == NULL)
		return -ENOMEM;
	found->aspects_read |= 1U << aspect;
	*span = found;
	return found->distance != UNREACHED ? 0 : -ENOENT;
}

static struct key key_of_read(const char *from, const char *to, enum span_aspect aspect,
			      uint64_t digest, struct span_key *storage)
{
	const char *end = stpcpy(stpcpy(storage->ends, from) + 1, to) + 1;

	storage->digest = digest;
	storage->aspect = aspect;
	return (struct key){storage, end - (const char *)storage};
}

int topology_span(const struct view *view, const char *from, const char *to,
		  enum span_aspect aspect, const struct span **span)
{
	int ret = find_span(view, from, to, aspect, span);
	uint64_t digest = ret == 0 ? (*span)->digests[aspect] : 0;
	struct span_key storage;

	view_report(view, TOPIC_TOPOLOGY, key_of_read(from, to, aspect, digest, &storage));
	return ret;
}

bool topology_read_holds(const struct view *view, struct key key)
{
	const char *from = (const char *)key.bytes + offsetof(struct span_key, ends);
	uint8_t aspect = ((const uint8_t *)key.bytes)[offsetof(struct span_key, aspect)];
	const struct span *span;
	int ret = find_span(view, from, from + strlen(from) + 1, aspect, &span);
	uint64_t digest = ret == 0 ? span->digests[aspect] : 0;

	return ret != -ENOMEM && memcmp(key.bytes, &digest, sizeof(digest)) == 0;
}

bool topology_follow(const struct view *view, void (*suspect)(void *context, struct key key),
		     void *context)
{
	struct topology *topology = view->topology;

	topology->is_stale = true;

	bool is_built = bring_up_to_date(topology, view->model);
	bool knows_suspects = topology->covers_reads;

	/* If they are not known, the caller checks all its reads, which puts them in the cache. */
	topology->covers_reads = is_built;
	for (size_t i = 0; knows_suspects && i < topology->outdated.count; i++) {
		const struct outdated *read = &topology->outdated.items[i];
		struct router_name **names = topology->names.by_id.items;
		struct span_key storage;

		suspect(context, key_of_read(names[read->ends[0]]->text, names[read->ends[1]]->text,
					     read->aspect, read->digest, &storage));
	}
	topology->outdated.count = 0;
	return knows_suspects;
}

void topology_prefetch(const struct topology *topology, struct key key)
{
	const char *from = (const char *)key.bytes + offsetof(struct span_key, ends);
	uint32_t ends[2];

	if (number_ends(topology, from, from + strlen(from) + 1, ends))
		map_prefetch(&topology->spans, ends, sizeof(ends),
			     sizeof(struct span) + sizeof(struct span_router));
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
