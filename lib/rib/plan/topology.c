/*
 * The graph is a copy of the `links` in the model, so it stays valid when a node changes anything
 * else, such as its ERLD. The distances from a router are computed when first needed, and kept.
 */
#include "rib/plan/topology.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/digest.h"

#define UNREACHED UINT64_MAX

/* Enough for every source of 2,800 routers. Beyond that, the cache starts afresh when full. */
#define DISTANCES_SIZE_MAX ((size_t)64 << 20)

struct vertex {
	struct map_node by_name;
	uint32_t id;
	char name[];
};

struct link {
	uint32_t ends[2];
	uint32_t metric;
};

struct edge {
	uint32_t peer;
	uint32_t metric;
};

/* The edges of vertex v are those from first[v] up to first[v + 1]. */
struct adjacency {
	uint32_t *first;
	struct edge *edges;
};

struct queued {
	uint64_t distance;
	uint32_t id;
};

struct vertex_state {
	const char *name;
	uint64_t digest;     /* of the name */
	uint64_t *distances; /* from this vertex, or NULL */
	uint64_t walked;     /* the last walk that came by */
};

struct topology {
	bool built;
	struct map vertices;
	struct vertex_state *states;
	struct adjacency outgoing;
	struct adjacency incoming;
	size_t distances_size;
	uint64_t walk;

	/* Room to work in. */
	struct queued *heap;
	uint32_t *pending;
	const char **found;
};

/*
 * A walk goes back from a target along all shortest paths from one source. This is the result of
 * several: the routers that they met, each once, are the first `found` items of `topology->found`.
 */
struct walks {
	uint64_t first;
	size_t found;
	uint64_t digest; /* of the last walk's routers, or 0 if it found no way */
};

/* The key under which a walk is reported: its two ends, and a digest of what it found. */
struct span {
	uint64_t digest;
	char ends[2 * (NAME_LENGTH_MAX + 1)]; /* two strings */
};

struct collector {
	struct topology *topology;
	struct buffer links;
};

struct topology *topology_create(void)
{
	return calloc(1, sizeof(struct topology));
}

static void forget_distances(struct topology *topology)
{
	for (size_t i = 0; topology->states != NULL && i < topology->vertices.count; i++) {
		free(topology->states[i].distances);
		topology->states[i].distances = NULL;
	}
	topology->distances_size = 0;
}

void topology_forget(struct topology *topology)
{
	forget_distances(topology);
	MAP_FOREACH (node, &topology->vertices)
		free(CONTAINER_OF(node, struct vertex, by_name));
	map_free(&topology->vertices);
	free(topology->states);
	free(topology->outgoing.first);
	free(topology->outgoing.edges);
	free(topology->incoming.first);
	free(topology->incoming.edges);
	free(topology->heap);
	free(topology->pending);
	free(topology->found);
	*topology = (struct topology){0};
}

void topology_destroy(struct topology *topology)
{
	if (topology != NULL)
		topology_forget(topology);
	free(topology);
}

bool topology_differs(const struct node_config *before, const struct node_config *after)
{
	size_t count = before != NULL ? before->link_count : 0;

	if (count != (after != NULL ? after->link_count : 0))
		return true;
	for (size_t i = 0; i < count; i++)
		if (before->links[i].metric != after->links[i].metric ||
		    strcmp(before->links[i].to, after->links[i].to) != 0)
			return true;
	return false;
}

static struct vertex *find_vertex(const struct topology *topology, const char *name)
{
	return MAP_ENTRY(map_find(&topology->vertices, name, strlen(name)), struct vertex, by_name);
}

static uint32_t vertex_id(struct collector *collector, const char *name)
{
	struct topology *topology = collector->topology;
	struct vertex *vertex = find_vertex(topology, name);
	size_t length = strlen(name);

	if (vertex != NULL)
		return vertex->id;
	vertex = malloc(sizeof(*vertex) + length + 1);
	if (vertex == NULL) {
		collector->links.failed = true;
		return 0;
	}
	vertex->id = topology->vertices.count;
	memcpy(vertex->name, name, length + 1);
	map_node_init(&vertex->by_name, vertex->name, length);
	map_insert(&topology->vertices, &vertex->by_name);
	return vertex->id;
}

static void collect_links(void *context, struct key name, const void *entry)
{
	const struct node_config *node = entry;
	struct collector *collector = context;

	for (size_t i = 0; i < node->link_count; i++) {
		struct link link = {.metric = node->links[i].metric};

		link.ends[0] = vertex_id(collector, name.bytes);
		link.ends[1] = vertex_id(collector, node->links[i].to);
		buffer_append(&collector->links, &link, sizeof(link));
	}
}

/* Sort the links by one of their ends. */
static bool adjacency_build(struct adjacency *adjacency, size_t vertex_count,
			    const struct link *links, size_t link_count, int end)
{
	adjacency->first = calloc(vertex_count + 1, sizeof(*adjacency->first));
	adjacency->edges = calloc(link_count + 1, sizeof(*adjacency->edges));
	if (adjacency->first == NULL || adjacency->edges == NULL)
		return false;
	for (size_t i = 0; i < link_count; i++)
		adjacency->first[links[i].ends[end]]++;
	for (size_t i = 0; i < vertex_count; i++)
		adjacency->first[i + 1] += adjacency->first[i];
	for (size_t i = 0; i < link_count; i++)
		adjacency->edges[--adjacency->first[links[i].ends[end]]] =
			(struct edge){links[i].ends[!end], links[i].metric};
	return true;
}

static bool index_links(struct topology *topology, const struct link *links, size_t link_count)
{
	size_t count = topology->vertices.count;

	topology->states = calloc(count + 1, sizeof(*topology->states));
	topology->pending = calloc(count + 1, sizeof(*topology->pending));
	topology->found = calloc(count + 1, sizeof(*topology->found));
	topology->heap = calloc(link_count + 1, sizeof(*topology->heap));
	if (topology->states == NULL || topology->pending == NULL || topology->found == NULL ||
	    topology->heap == NULL)
		return false;
	MAP_FOREACH (node, &topology->vertices) {
		const struct vertex *vertex = CONTAINER_OF(node, struct vertex, by_name);

		topology->states[vertex->id].name = vertex->name;
		topology->states[vertex->id].digest = digest_string(0, vertex->name);
	}
	return adjacency_build(&topology->outgoing, count, links, link_count, 0) &&
	       adjacency_build(&topology->incoming, count, links, link_count, 1);
}

static bool build(struct topology *topology, const struct model *model)
{
	struct collector collector = {.topology = topology};

	model_visit(model, TABLE_NODES, collect_links, &collector);

	bool built = !collector.links.failed &&
		     index_links(topology, (const struct link *)collector.links.data,
				 collector.links.size / sizeof(struct link));

	buffer_free(&collector.links);
	if (!built)
		topology_forget(topology);
	topology->built = built;
	return built;
}

static void heap_push(struct queued *heap, size_t size, struct queued item)
{
	size_t hole = size;

	for (; hole > 0 && heap[(hole - 1) / 2].distance > item.distance; hole = (hole - 1) / 2)
		heap[hole] = heap[(hole - 1) / 2];
	heap[hole] = item;
}

/* `left` is the size afterwards. */
static struct queued heap_pop(struct queued *heap, size_t left)
{
	struct queued nearest = heap[0];
	size_t hole = 0;

	for (size_t child = 1; child < left; hole = child, child = 2 * child + 1) {
		child += heap[child + 1].distance < heap[child].distance;
		heap[hole] = heap[child];
	}
	heap_push(heap, hole, heap[left]);
	return nearest;
}

static void run_dijkstra(struct topology *topology, uint32_t source, uint64_t *distances)
{
	const struct adjacency *outgoing = &topology->outgoing;
	size_t queued = 0;

	for (size_t i = 0; i < topology->vertices.count; i++)
		distances[i] = UNREACHED;
	distances[source] = 0;
	heap_push(topology->heap, queued++, (struct queued){0, source});
	while (queued > 0) {
		struct queued at = heap_pop(topology->heap, --queued);

		if (at.distance > distances[at.id])
			continue;
		for (uint32_t i = outgoing->first[at.id]; i < outgoing->first[at.id + 1]; i++) {
			const struct edge *edge = &outgoing->edges[i];
			struct queued next = {at.distance + edge->metric, edge->peer};

			if (next.distance < distances[next.id]) {
				distances[next.id] = next.distance;
				heap_push(topology->heap, queued++, next);
			}
		}
	}
}

static const uint64_t *distances_from(struct topology *topology, uint32_t source)
{
	struct vertex_state *state = &topology->states[source];
	size_t size = topology->vertices.count * sizeof(*state->distances);

	assert(source < topology->vertices.count && size > 0);
	if (state->distances != NULL)
		return state->distances;
	if (topology->distances_size + size > DISTANCES_SIZE_MAX)
		forget_distances(topology);
	state->distances = malloc(size);
	if (state->distances != NULL) {
		topology->distances_size += size;
		run_dijkstra(topology, source, state->distances);
	}
	return state->distances;
}

/* Go back from `target` over the links that lie on a shortest path. */
static void walk_back(struct topology *topology, const uint64_t *distances, uint32_t target,
		      struct walks *walks)
{
	const struct adjacency *incoming = &topology->incoming;
	size_t pending = 0;
	uint64_t digest = 1;

	topology->states[target].walked = ++topology->walk;
	topology->pending[pending++] = target;
	while (pending > 0) {
		uint32_t at = topology->pending[--pending];

		for (uint32_t i = incoming->first[at]; i < incoming->first[at + 1]; i++) {
			const struct edge *edge = &incoming->edges[i];
			struct vertex_state *peer = &topology->states[edge->peer];

			if (distances[edge->peer] == UNREACHED ||
			    distances[edge->peer] + edge->metric != distances[at] ||
			    peer->walked == topology->walk)
				continue;
			if (peer->walked < walks->first)
				topology->found[walks->found++] = peer->name;
			digest = digest_word(digest, peer->digest);
			peer->walked = topology->walk;
			topology->pending[pending++] = edge->peer;
		}
	}
	walks->digest = digest;
}

static int walk(const struct view *view, const char *from, const char *to, struct walks *walks)
{
	struct topology *topology = view->topology;

	walks->digest = 0;
	if (!topology->built && !build(topology, view->model))
		return -ENOMEM;

	const struct vertex *source = find_vertex(topology, from);
	const struct vertex *target = find_vertex(topology, to);

	if (source == NULL || target == NULL)
		return -ENOENT;

	const uint64_t *distances = distances_from(topology, source->id);

	if (distances == NULL)
		return -ENOMEM;
	if (distances[target->id] == UNREACHED)
		return -ENOENT;
	walk_back(topology, distances, target->id, walks);
	return 0;
}

static void report_span(const struct view *view, const char *from, const char *to, uint64_t digest)
{
	struct span span;
	const char *end = stpcpy(stpcpy(span.ends, from) + 1, to) + 1;

	span.digest = digest;
	view_report(view, TOPIC_TOPOLOGY, (struct key){&span, end - (const char *)&span});
}

int topology_forwarders(const struct view *view, struct routers from, const char *to,
			struct routers *forwarders)
{
	struct walks walks = {.first = view->topology->walk + 1};
	int ret = from.count > 0 ? 0 : -ENOENT;

	for (size_t i = 0; ret == 0 && i < from.count; i++) {
		ret = walk(view, from.names[i], to, &walks);
		report_span(view, from.names[i], to, walks.digest);
	}
	if (ret == 0)
		*forwarders = (struct routers){walks.found, view->topology->found};
	return ret;
}

bool topology_read_holds(const struct view *view, struct key key)
{
	const char *from = (const char *)key.bytes + offsetof(struct span, ends);
	struct walks walks = {.first = view->topology->walk + 1};

	return walk(view, from, from + strlen(from) + 1, &walks) != -ENOMEM &&
	       memcmp(key.bytes, &walks.digest, sizeof(walks.digest)) == 0;
}
