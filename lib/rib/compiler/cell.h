/*
 * The compiler's dependency graph, which works like a spreadsheet. A cell stands for an entry of
 * the model or for something built from the model. While a cell is built, the cells that it reads
 * are recorded. When one of those changes, the cell is queued to be built again.
 *
 * A cell lives while another cell reads it or while it is pinned. A pin is a reference count held
 * by an entry of the model: a route, for example, pins its target.
 */
#pragma once

#include "base/buffer.h"
#include "rib/plan/view.h"
#include "snapshot/cow.h"

/* Kinds below these are the view's topics. A cell reads only cells of lower kinds. */
enum cell_kind {
	CELL_COUNTER = TOPIC_COUNT,
	CELL_VRF,
	CELL_ADJACENCY,
	CELL_NEXTHOP_SET,
	CELL_LABEL,
	CELL_TARGET,
	CELL_LEAF,
	CELL_KIND_COUNT,
};

struct edge {
	struct chain_link link; /* among the readers of `read` */
	struct cell *read;
	struct cell *reader;
};

struct cell {
	struct map_node node;
	struct chain readers;
	struct edge *edges;
	uint32_t edge_count;
	uint32_t pins;
	uint64_t queued_in; /* the serial number of the update that last queued it, or a topic's
			       readers */
	uint64_t read_in;   /* the number of the build that last read it */
	uint32_t id;	    /* its index in the snapshot, if it has one */
	uint8_t kind;
	bool removed;
	bool up;
	bool warned;		 /* its last build gave a warning */
	uint8_t pairs;		 /* enum coverage: which of its paths have a pair */
	uint8_t uncarried;	 /* the traits that some of its stacks leave out */
	bool turned;		 /* only within routes_follow_reachability() */
	struct ip_prefix origin; /* a target's warnings point at this route */
	uint16_t origin_vrf;
	_Alignas(uint64_t) char key[]; /* followed by a NUL */
};

struct graph {
	struct map cells[CELL_KIND_COUNT];
	const struct topology *topology; /* only to prefetch from it */
	struct cow_writer writer;
	uint64_t builds;
	uint64_t build;
	/* What the cell being rebuilt read the last time, and has not read again yet. */
	const struct edge *expected, *expected_end;

	/* Arrays of cell pointers, empty between updates. */
	struct buffer queued[CELL_KIND_COUNT];
	struct buffer reads;
	struct buffer orphans;
};

struct cell *cell_find(const struct graph *graph, unsigned int kind, struct key key);

/* NULL if the transaction has failed. The caller must read or pin the new cell. */
struct cell *cell_create(struct graph *graph, unsigned int kind, struct key key);

void cell_pin(struct graph *graph, struct cell *cell);

/* Both accept NULL. */
void cell_unpin(struct graph *graph, struct cell *cell);
void cell_queue(struct graph *graph, struct cell *cell);

void cell_queue_readers(struct graph *graph, const struct cell *cell);

/* A build brackets its cell_read() calls with begin and end. Builds may nest. */
struct build {
	size_t first_read;
	uint64_t outer;
};

struct build cell_build_begin(struct graph *graph);
void cell_read(struct graph *graph, struct cell *cell);
void cell_read_topic(struct graph *graph, unsigned int topic, struct key key);
void cell_build_end(struct graph *graph, struct cell *cell, struct build build);

typedef void cell_action(void *context, struct cell *cell);

/* Call `build` for each queued cell of a kind that is still in use. */
void graph_build_queued(struct graph *graph, unsigned int kind, cell_action *build, void *context);

/* Remove the cells that are neither read nor pinned, calling `release` on each first. */
void graph_sweep(struct graph *graph, cell_action *release, void *context);

void graph_end_update(struct graph *graph);
void graph_free(struct graph *graph);
