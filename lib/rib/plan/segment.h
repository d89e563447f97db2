/* What a label in a list means: its SID, what may follow it, and who reads it. */
#pragma once

#include "rib/plan/topology.h"

#define SID_KEY_SIZE (NAME_LENGTH_MAX + sizeof("/4294967295"))
#define PHRASE_SIZE (NAME_LENGTH_MAX + 128)

enum capability_state {
	CAPABLE,
	CAPABILITY_NO_SID,
	CAPABILITY_NO_NEIGHBORS,
	CAPABILITY_NO_NODE, /* `nodes` does not hold the router */
	CAPABILITY_NO_FLAG,
	CAPABILITY_NO_ERLD,
	INCAPABLE, /* known to lack it; in the states above it is only unknown */
};

struct capability {
	enum capability_state state;
	const char *router; /* whose capability decided it; NULL if the SID's own did */
};

enum capability_kind {
	CAPABILITY_ELC,
	CAPABILITY_FLC,
};

struct segment {
	uint32_t label;
	const struct sid_config *sid; /* NULL if `sids` does not say what it is */
	struct routers start; /* the routers at which it comes to the top; empty if unknown */
	bool starts_here;     /* this router picks the next hop, and so is no reader */
	bool sent;
	bool marked; /* an ELP marker follows it */
	struct capability elc;
	struct capability flc;
};

enum reader_source {
	READERS_NONE,
	READERS_TRANSIT,
	READERS_LINKS,
	READERS_NODE,
};

/* A router that forwards a packet while the segment is on top. */
struct reader {
	const char *name;
	const struct node_config *node; /* NULL if `nodes` does not hold it */
	/* If it has several ways on, the share of the list's traffic that reaches it; else 0. */
	double fork_weight;
};

typedef void reader_visitor(void *context, const struct reader *reader);

/* The SID that `label` is at those routers. Tries NODE/LABEL, index:N, then the bare label. */
const struct sid_config *segment_find(const struct view *view, struct routers at, uint32_t label);

/* Where the next segment starts. */
struct routers segment_end(const struct segment *segment);

struct capability segment_capability(const struct view *view, const struct sid_config *sid,
				     enum capability_kind kind);

/* Why it is not CAPABLE, in a few words. Returns `text`. */
char *capability_describe(struct capability capability, enum capability_kind kind,
			  char text[PHRASE_SIZE]);

bool segment_needs_balancing(const struct segment *segment);

/* It needs balancing, or is an adjacency that `links` or `neighbors` shows to have several ways. */
bool segment_may_fork(const struct view *view, const struct segment *segment);

/*
 * The span of a node SID whose readers are just the routers of one span, which is the usual case.
 * Returns 0, -ENOENT for any other segment, or -ENOMEM.
 */
int segment_span(const struct view *view, const struct segment *segment, enum span_aspect aspect,
		 const struct span **span);

/* Visit each router that forwards on the segment. Returns an enum reader_source, or -ENOMEM. */
int segment_visit_readers(const struct view *view, const struct segment *segment,
			  reader_visitor *visit, void *context);
