/* Shortest paths from one router within one scope, with every first hop of equal cost. */
#pragma once

#include "feed/topology/topology.h"

#define SPF_UNREACHABLE UINT64_MAX

/* A way to a neighbouring router, directly or across a LAN. */
struct hop {
	const struct edge *out;	 /* leads to the neighbour, or to the LAN's pseudonode */
	const struct link *back; /* the neighbour's own side of that link */
	const struct vertex *neighbor;
	uint64_t metric;
};

struct spf_tree {
	const struct vertex *root;
	struct scope scope;
	VECTOR(struct hop) hops;
	uint64_t *distances;  /* by vertex index */
	uint64_t *first_hops; /* `words` words for each vertex: a bit for each of `hops` */
	size_t words;
};

/* False if memory ran out. Free the tree in any case. */
bool spf_run(struct spf_tree *tree, const struct topology *topology, const struct vertex *root,
	     struct scope scope);
void spf_free(struct spf_tree *tree);

static inline bool spf_leads_by(const struct spf_tree *tree, const struct vertex *to, size_t hop)
{
	return tree->first_hops[to->index * tree->words + hop / 64] >> hop % 64 & 1;
}
