#include "rib/plan/link_graph.h"

#include <string.h>

#include "base/digest.h"

struct numbered_link {
	uint32_t ends[2]; /* by enum direction: the router that has it as that kind of arc */
	const struct link_config *config;
	const struct node_config *node;
};

struct collector {
	struct router_names *names;
	VECTOR(struct numbered_link) links;
	bool failed;
};

const struct router_name *router_names_find(const struct router_names *names, const char *text)
{
	return MAP_ENTRY(map_find(&names->by_text, text, strlen(text)), struct router_name, node);
}

void router_names_free(struct router_names *names)
{
	VECTOR_FOREACH (name, names->by_id)
		free(*name);
	free(names->by_id.items);
	map_free(&names->by_text);
	*names = (struct router_names){0};
}

static uint32_t number_router(struct collector *collector, const char *text)
{
	struct router_names *names = collector->names;
	const struct router_name *known = router_names_find(names, text);

	if (known != NULL)
		return known->id;

	size_t length = strlen(text);
	struct router_name *name = malloc(sizeof(*name) + length + 1);

	if (name == NULL || !VECTOR_APPEND(names->by_id, name)) {
		free(name);
		collector->failed = true;
		return 0;
	}
	name->id = names->by_id.count - 1;
	name->digest = digest_string(0, text);
	memcpy(name->text, text, length + 1);
	map_node_init(&name->node, name->text, length);
	map_insert(&names->by_text, &name->node);
	return name->id;
}

static void collect_links(void *context, struct key name, const void *entry)
{
	const struct node_config *node = entry;
	struct collector *collector = context;
	uint32_t from = node->link_count > 0 ? number_router(collector, name.bytes) : 0;

	for (size_t i = 0; i < node->link_count; i++) {
		struct numbered_link link = {
			{from, number_router(collector, node->links[i].to)}, &node->links[i], node};

		collector->failed |= !VECTOR_APPEND(collector->links, link);
	}
}

/* A counting sort of the links by one of their ends. */
static bool sort_arcs(struct link_graph *graph, const struct collector *collector,
		      enum direction direction)
{
	struct arc_table *table = &graph->tables[direction];

	table->first = calloc(graph->router_count + 1, sizeof(*table->first));
	table->arcs = calloc(collector->links.count + 1, sizeof(*table->arcs));
	if (table->first == NULL || table->arcs == NULL)
		return false;
	VECTOR_FOREACH (link, collector->links)
		table->first[link->ends[direction]]++;
	for (uint32_t i = 0; i < graph->router_count; i++)
		table->first[i + 1] += table->first[i];
	for (size_t i = collector->links.count; i-- > 0;) {
		const struct numbered_link *link = &collector->links.items[i];

		table->arcs[--table->first[link->ends[direction]]] = (struct arc){
			link->ends[!direction], link->config->metric, link->config->members};
	}
	return true;
}

bool link_graph_build(struct link_graph *graph, struct router_names *names,
		      const struct model *model)
{
	struct collector collector = {.names = names};

	model_visit(model, TABLE_NODES, collect_links, &collector);
	*graph = (struct link_graph){
		.router_count = names->by_id.count,
		.depths = calloc(names->by_id.count + 1, sizeof(struct read_depths)),
		.heap.items = calloc(collector.links.count + 1, sizeof(struct heap_item)),
	};

	bool built = !collector.failed && graph->heap.items != NULL && graph->depths != NULL &&
		     sort_arcs(graph, &collector, OUTGOING) &&
		     sort_arcs(graph, &collector, INCOMING);

	for (size_t i = 0; built && i < collector.links.count; i++) {
		const struct numbered_link *link = &collector.links.items[i];

		graph->depths[link->ends[OUTGOING]] =
			(struct read_depths){link->node->erld, link->node->frld};
	}
	free(collector.links.items);
	return built;
}

void link_graph_free(struct link_graph *graph)
{
	for (size_t i = 0; i < ARRAY_SIZE(graph->tables); i++) {
		free(graph->tables[i].first);
		free(graph->tables[i].arcs);
	}
	free(graph->depths);
	free(graph->heap.items);
	*graph = (struct link_graph){0};
}

void link_graph_distances(struct link_graph *graph, enum direction direction, uint32_t origin,
			  uint64_t *distances, size_t count)
{
	struct heap heap = {graph->heap.items, 0};

	for (size_t i = 0; i < count; i++)
		distances[i] = UNREACHED;
	distances[origin] = 0;
	heap_push(&heap, 0, origin);
	while (heap.count > 0) {
		struct heap_item at = heap_pop(&heap);

		if (at.key > distances[at.id])
			continue;
		ARC_FOREACH (arc, graph, direction, at.id) {
			if (at.key + arc->metric < distances[arc->peer]) {
				distances[arc->peer] = at.key + arc->metric;
				heap_push(&heap, distances[arc->peer], arc->peer);
			}
		}
	}
}
