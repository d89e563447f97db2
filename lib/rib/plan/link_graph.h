/*
 * The `links` of all nodes as a directed graph, with the depths that the nodes read. It is a copy,
 * so it stays valid while the model changes. Routers are numbered by a `router_names`, which can
 * outlive a graph: two graphs that are built with the same one can be compared.
 */
#pragma once

#include "base/heap.h"
#include "base/map.h"
#include "base/vector.h"
#include "rib/model/model.h"

#define UNREACHED UINT64_MAX

struct router_name {
	struct map_node node;
	uint64_t digest;
	uint32_t id;
	char text[];
};

/* Starts as `{0}`. */
struct router_names {
	struct map by_text;
	VECTOR(struct router_name *) by_id;
};

/* A link as seen from one of its ends. */
struct arc {
	uint32_t peer;
	uint32_t metric;
	uint32_t members;
};

enum direction {
	OUTGOING,
	INCOMING,
};

/* Router r has the arcs from first[r] up to first[r + 1], in the order of its `links`. */
struct arc_table {
	uint32_t *first;
	struct arc *arcs;
};

/* How deep a router reads, or UNKNOWN. */
struct read_depths {
	int16_t erld, frld;
};

struct link_graph {
	uint32_t router_count; /* the routers with higher numbers have no links */
	struct arc_table tables[2];
	struct read_depths *depths; /* by router; set for those that have outgoing links */
	struct heap heap;	    /* large enough for any search */
};

#define ARC_FOREACH(arc, graph, direction, router)                                                \
	for (const struct arc *(arc) = link_graph_arcs(graph, direction, router),                 \
			      *const arc##_end = link_graph_arcs(graph, direction, (router) + 1); \
	     (arc) != arc##_end; (arc)++)

static inline const struct arc *link_graph_arcs(const struct link_graph *graph,
						enum direction direction, uint32_t router)
{
	const struct arc_table *table = &graph->tables[direction];

	return table->arcs +
	       table->first[router < graph->router_count ? router : graph->router_count];
}

static inline size_t link_graph_degree(const struct link_graph *graph, enum direction direction,
				       uint32_t router)
{
	return link_graph_arcs(graph, direction, router + 1) -
	       link_graph_arcs(graph, direction, router);
}

static inline bool link_graph_holds(const struct link_graph *graph, uint32_t router)
{
	return link_graph_degree(graph, OUTGOING, router) > 0 ||
	       link_graph_degree(graph, INCOMING, router) > 0;
}

/* NULL if no graph has had a link from or to that router. */
const struct router_name *router_names_find(const struct router_names *names, const char *text);
void router_names_free(struct router_names *names);

/* Adds the routers that `names` lacks. False if memory ran out. Free the graph in any case. */
bool link_graph_build(struct link_graph *graph, struct router_names *names,
		      const struct model *model);
void link_graph_free(struct link_graph *graph);

/* Fill `count` distances from `origin`, or with INCOMING to it. `count` covers all the routers. */
void link_graph_distances(struct link_graph *graph, enum direction direction, uint32_t origin,
			  uint64_t *distances, size_t count);
