/* Shortest paths from one router within one scope, with every first hop of equal cost. */
#pragma once

#include "feed/speaker/protocol.h"
#include "feed/topology/scope_graph.h"

/* A way to a neighbouring router, directly or across a LAN. */
struct hop {
	const struct edge *out;	 /* leads to the neighbour, or to the LAN's pseudonode */
	const struct link *back; /* the neighbour's own side of that link */
	const struct vertex *neighbor;
	const struct speaker_neighbor *adjacency; /* NULL unless the feed runs the protocol */
	/* Where the hop joins the tree: at `neighbor`, or at the far end of a virtual link. */
	const struct vertex *entry;
	uint64_t metric;
};

/* The last step of one shortest path to a vertex: a link, or else one of the tree's hops. */
struct spf_step {
	const struct scope_link *link;
	size_t hop;
};

/* The owner sets `graph`, `root`, `scope` and `hops`, and then calls spf_run(). */
struct spf_tree {
	const struct scope_graph *graph;
	const struct vertex *root;
	struct scope scope;
	VECTOR(struct hop) hops;
	bool has_lost_hop; /* the adverts still have a link of the root's whose adjacency is down */
	uint64_t *distances;	/* by vertex index */
	struct spf_step *steps; /* likewise */
	uint64_t *first_hops;	/* `words` words for each vertex: a bit for each of `hops` */
	size_t words;
};

/*
 * Add the hops over the root's links, other than virtual ones. If `adjacencies` is not NULL, only
 * those that have one: an adjacency is known to be down before the root's advert says so.
 */
void spf_find_hops(struct spf_tree *tree, const struct speaker_neighbors *adjacencies);

/* Hops over `failed`, which may be NULL, are not used. False if memory ran out. */
bool spf_run(struct spf_tree *tree, const struct edge *failed);

/* Frees what spf_run() made, but not the hops. */
void spf_free_paths(struct spf_tree *tree);

static inline bool spf_leads_by(const struct spf_tree *tree, const struct vertex *to, size_t hop)
{
	return tree->first_hops[to->index * tree->words + hop / 64] >> hop % 64 & 1;
}
