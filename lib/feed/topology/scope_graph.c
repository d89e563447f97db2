#include "feed/topology/scope_graph.h"

struct scope_graph *scope_graph_create(const struct topology *topology, struct scope scope)
{
	size_t count = topology->vertices.count;
	struct scope_graph *graph = memory_get(1, sizeof(*graph));

	if (graph == NULL)
		return NULL;
	graph->topology = topology;
	graph->scope = scope;
	graph->first = memory_get(count + 1, sizeof(*graph->first));
	graph->overloaded = memory_get(count + 1, sizeof(*graph->overloaded));
	if (graph->first == NULL || graph->overloaded == NULL) {
		scope_graph_destroy(graph);
		return NULL;
	}
	for (size_t i = 0; i < count; i++) {
		const struct vertex *from = topology->vertices.items[i];

		graph->overloaded[i] = vertex_is_overloaded(from, scope);
		VECTOR_FOREACH (edge, from->edges)
			if (edge_is_in(from, edge, scope) &&
			    edge_reverse(from, edge, scope) != NULL)
				VECTOR_PUSH(graph->links,
					    (struct scope_link){i, edge->to->index,
								edge->link->metric, edge});
		graph->first[i + 1] = graph->links.count;
	}
	return graph;
}

void scope_graph_destroy(struct scope_graph *graph)
{
	if (graph == NULL)
		return;
	free(graph->links.items);
	free(graph->first);
	free(graph->overloaded);
	free(graph);
}

/* Every link has one back, so the neighbours of `to` are the vertices that have a link to it. */
static void relax_links_to(const struct scope_graph *graph, uint32_t to, uint64_t *distances,
			   struct heap *heap)
{
	const struct scope_link *links = graph->links.items;

	for (size_t i = graph->first[to]; i < graph->first[to + 1]; i++) {
		uint32_t from = links[i].to;

		for (size_t j = graph->first[from]; j < graph->first[from + 1]; j++) {
			if (links[j].to == to &&
			    distances[to] + links[j].metric < distances[from]) {
				distances[from] = distances[to] + links[j].metric;
				heap_push(heap, distances[from], from);
			}
		}
	}
}

uint64_t *scope_graph_distances_to(const struct scope_graph *graph, const struct vertex *target)
{
	size_t count = graph->topology->vertices.count;
	struct heap heap = {memory_get(graph->links.count + 1, sizeof(*heap.items)), 0};
	uint64_t *distances = heap.items != NULL ? memory_get(count, sizeof(*distances)) : NULL;

	for (size_t i = 0; distances != NULL && i < count; i++)
		distances[i] = i == target->index ? 0 : SPF_UNREACHABLE;
	if (distances != NULL)
		heap_push(&heap, 0, target->index);
	while (heap.count > 0) {
		struct heap_item at = heap_pop(&heap);

		if (at.key == distances[at.id] &&
		    (at.id == target->index || !graph->overloaded[at.id]))
			relax_links_to(graph, at.id, distances, &heap);
	}
	free(heap.items);
	return distances;
}
