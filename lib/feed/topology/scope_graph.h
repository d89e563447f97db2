/*
 * The links of one scope that both of their ends confirm (RFC 2328 section 16.1, step 2b), as
 * arrays. Checking a link costs more than a shortest-path search spends on it, and many searches
 * share this.
 */
#pragma once

#include "base/heap.h"
#include "feed/topology/topology.h"

#define SPF_UNREACHABLE UINT64_MAX

struct scope_link {
	uint32_t from, to; /* vertex indexes */
	uint32_t metric;
	const struct edge *edge;
};

struct scope_graph {
	const struct topology *topology;
	struct scope scope;
	VECTOR(struct scope_link) links; /* by `from` */
	size_t *first;	  /* vertex v has the links from first[v] up to first[v + 1] */
	bool *overloaded; /* by vertex index */
};

/* NULL if memory ran out. */
struct scope_graph *scope_graph_create(const struct topology *topology, struct scope scope);
void scope_graph_destroy(struct scope_graph *graph);

/* Each vertex's distance to `target`, for free(); NULL if memory ran out. */
uint64_t *scope_graph_distances_to(const struct scope_graph *graph, const struct vertex *target);
