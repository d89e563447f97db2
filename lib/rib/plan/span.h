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
	uint64_t distance; /* from the source */
	uint32_t id;
	uint32_t way_count;
	struct read_depths depths;
	bool is_fork; /* it has several ways, or one that is a bundle */
	const struct way *ways;
};

/* What a plan can take from a span. It depends on no more than that. */
enum span_aspect {
	SPAN_ROUTERS, /* their names, shares and ways */
	SPAN_READERS, /* how many routers read to each depth */
	SPAN_FORKS,   /* the shares of the forks that read to each depth, and the FRLDs */
	SPAN_ASPECT_COUNT,
};

/* The routers other than the source, by how deep they read. Deeper ones count as the deepest. */
struct span_census {
	uint32_t erlds[STACK_IMPOSE_MAX + 1];
	uint32_t frlds[STACK_IMPOSE_MAX + 1];
	double fork_shares[STACK_IMPOSE_MAX + 1]; /* by ERLD */
};

/* One allocation. */
struct span {
	struct map_node node; /* for the owner */
	uint32_t ends[2];
	uint32_t slot; /* these three are the owner's too */
	uint8_t aspects_read;
	bool is_outdated;
	uint64_t distance;		     /* UNREACHED if there is no path */
	uint64_t digests[SPAN_ASPECT_COUNT]; /* none is 0 */
	size_t size;			     /* in bytes */
	size_t count;
	const struct span_router *source; /* among `routers`; NULL if there are none */
	struct span_census census;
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

/*
 * The same without a search, where no router can have joined the span and it can be no shorter.
 * NULL if it has lost a router, or if memory ran out.
 */
struct span *span_refresh(struct span_finder *finder, const struct span *old);

/* Whether the router is the target or one of `routers`. */
bool span_holds(const struct span *span, uint32_t router);
