/*
 * A span is the part of the network that a node SID's traffic crosses: all shortest paths from one
 * router to another, with the share of the traffic that reaches each router on them when every
 * router splits evenly over its links.
 */
#pragma once

#include "rib/plan/link_graph.h"

/* A link by which a router sends the traffic on. */
struct way {
	uint32_t next; /* an index into the span's routers, or `count` for its target */
	uint32_t members;
};

struct span_router {
	const char *name;
	double share;
	uint32_t way_count;
	bool is_fork; /* it has several ways, or one that is a bundle */
	const struct way *ways;
};

/* One allocation. */
struct span {
	struct map_node node; /* for the owner */
	uint32_t ends[2];
	uint64_t distance; /* UNREACHED if there is no path */
	uint64_t digest;   /* of the routers, their shares, and which are forks */
	size_t size;	   /* in bytes */
	size_t count;
	/* Without the target. A router comes after all that send traffic to it. */
	struct span_router routers[];
};

/* What searches in one graph share. */
struct span_finder;

/* The graph and the names must outlive it, and not change. NULL if memory ran out. */
struct span_finder *span_finder_create(struct link_graph *graph, const struct router_names *names);
void span_finder_destroy(struct span_finder *finder);

/* A span for free(), or NULL if memory ran out. The graph must hold both routers. */
struct span *span_find(struct span_finder *finder, uint32_t from, uint32_t to);
