/*
 * What a label or a route does with a packet, down to the bytes that go in front of it.
 *
 * A group's members are either paths, each a `struct rewrite`, or segment lists, each a group of
 * paths. They stand in tiers: primary paths before backups, the active candidate's lists before the
 * standby ones. A group holds all its members, usable or not, and names next hops by index. So a
 * next hop can fail, return or learn its MAC without a change to any group. choice.h picks a
 * member.
 */
#pragma once

#include <assert.h>
#include <stdalign.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "snapshot/rendezvous.h"

#define GROUP_ALIGNMENT 64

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

#define FLOW_ID_AT_BOTTOM 0x80000000U

/* One way out, in one cache line. */
struct rewrite {
	alignas(GROUP_ALIGNMENT) struct stack_chunk bottom;
	const struct stack_chunk *upper; /* the rest of the stack, from the bottom up */
	size_t counter_at;		 /* among a worker's path counters, in bytes */
	uint32_t adjacency;

	/* Where the packet's Flow-IDs go: a bit for each entry, the bottom one highest. */
	uint32_t flow_id_at[FLOW_LAYERS];
	uint8_t service_label_at; /* in bytes before the payload; 0 if there is none */
	uint8_t stack_size;	  /* in bytes */
	/*
	 * `stack_size` plus an untagged Ethernet header, if the stack is all in `bottom` and needs
	 * no service label. Otherwise 0, as for an empty stack.
	 */
	uint8_t short_size;
	bool has_entropy;
};

static_assert(sizeof(struct rewrite) == GROUP_ALIGNMENT, "one cache line");

enum group_kind {
	GROUP_PATHS, /* the members are rewrites */
	GROUP_LISTS, /* the members are groups of paths */
	GROUP_LOCAL,
	GROUP_UNBOUND,
	GROUP_DISCARD,
	GROUP_POLICY_INVALID,
	GROUP_NO_PATH,
};

/* Adjacency 0 is never usable. */
#define NO_ADJACENCY 0

/*
 * Most groups come down to a choice among at most four paths. A copy of those lets the data path
 * choose for several packets in one vector. Places that are left over have no path, and a weight of
 * 0 so that they never win. If the choice is any wider, the paths are `unusable_paths`, which sends
 * each packet to group_pick().
 */
struct shortlist {
	uint32_t keys[QUAD_LANES];
	float weights[QUAD_LANES];
	const struct rewrite *paths;
};

/* Each has NO_ADJACENCY. */
extern const struct rewrite unusable_paths[QUAD_LANES];

enum group_flag {
	GROUP_SWAPS = 1 << 0,	   /* it forwards, and needs no EL from the packet */
	GROUP_HAS_CHOICE = 1 << 1, /* its shortlist has several paths */
	GROUP_MARKS = 1 << 2,	   /* `marks` holds a slice or a Flow-ID */
};

struct group {
	/* Most packets read only this first cache line. */
	alignas(GROUP_ALIGNMENT) struct shortlist shortlist;
	uint8_t kind;  /* enum group_kind */
	uint8_t flags; /* enum group_flag */
	uint16_t vrf;  /* of a local label: where its payload is routed */
	struct marks marks;
	/* By marks_variant(): for packets that get other marks from a classifier or on arrival. */
	const struct group *const *variants;

	uint32_t tier_count;
	const uint32_t *tier_ends; /* for each tier, the index after its last member */
	const uint32_t *keys;	   /* these three are by member */
	const float *weights;
	const struct group *const *lists;

	/* Of a binding SID that pushes pairs: the same without, for packets that offer no entropy.
	 */
	const struct group *without_pairs;
	struct rewrite paths[];
};

static_assert(offsetof(struct group, tier_count) == GROUP_ALIGNMENT, "see the first cache line");

/* What a route's match leads to. */
struct leaf {
	uint32_t target;
	uint32_t service_label; /* or NO_LABEL */
};
