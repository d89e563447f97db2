/* What a label or a route does with a packet, down to the bytes that go in front of it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define NO_LABEL UINT32_MAX
#define NO_SLICE UINT32_MAX
#define FLOW_LAYERS 2

/* The slice and Flow-IDs that a route or a classifier rule gives to a packet. */
struct marks {
	uint32_t slid;
	uint32_t flow_lses[FLOW_LAYERS]; /* transport, then service; 0 for none */
};

/* Stacks differ by whether they carry a slice, a transport triple and a service triple. */
#define VARIANT_COUNT 8

static inline unsigned int marks_variant(const struct marks *marks)
{
	return (marks->slid != NO_SLICE) | (marks->flow_lses[0] != 0) << 1 |
	       (marks->flow_lses[1] != 0) << 2;
}

#define CHUNK_ENTRIES 4

/*
 * Four stack entries in wire order. A packet supplies one word, its `fill`, which holds its EL, TC,
 * bottom-of-stack bit and TTL; then each entry is `fixed | (fill & mask)`.
 */
struct stack_chunk {
	uint32_t fixed __attribute__((vector_size(CHUNK_ENTRIES * sizeof(uint32_t))));
	uint32_t mask __attribute__((vector_size(CHUNK_ENTRIES * sizeof(uint32_t))));
};

/* One way out. */
struct rewrite {
	uint32_t adjacency;
	uint32_t counter;    /* an index into a worker's path counters */
	uint32_t stack_size; /* in bytes */

	/* Where labels go that only the packet knows: a bit for each entry, the bottom one lowest.
	 */
	uint32_t service_label_at;
	uint32_t flow_id_at[FLOW_LAYERS];
	uint32_t entropy_at;

	struct stack_chunk chunks[]; /* from the bottom of the stack up */
};

enum group_kind {
	GROUP_PATHS, /* the members are rewrites */
	GROUP_LISTS, /* the members are groups of paths */
	GROUP_LOCAL,
	GROUP_UNBOUND,
	GROUP_DISCARD,
	GROUP_POLICY_INVALID,
	GROUP_NO_PATH,
};

/*
 * Selectors and adjacencies are named by index, not by address. That way a next hop can fail, or
 * learn its MAC, without a change to any of the groups that use it.
 */
struct group {
	enum group_kind kind;
	uint32_t selector;
	uint16_t vrf; /* where the payload under a GROUP_LOCAL label is routed */
	struct marks marks;
	/* By marks_variant(): for packets that get other marks from a classifier or on arrival. */
	const struct group *const *variants;
	const void *members[];
};

/* What a route's match leads to. */
struct leaf {
	uint32_t target;
	uint32_t service_label; /* or NO_LABEL */
};
