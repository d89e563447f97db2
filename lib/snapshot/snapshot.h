/*
 * One generation of everything that a worker reads. A published snapshot never changes; the next
 * one shares with it all that a change did not touch.
 */
#pragma once

#include "snapshot/cow.h"
#include "snapshot/fib.h"
#include "snapshot/group.h"
#include "snapshot/liveness.h"
#include "snapshot/ports.h"
#include "snapshot/rules.h"

struct settings {
	uint32_t hash_seed;
	uint8_t erld;
	bool elc;
	bool hash_payload;
	bool hash_ports;
	bool hash_tunnels;
	bool hash_flow_label;
	bool ttl_uniform;
	bool tc_uniform;
	uint8_t slid_bits; /* 0: slicing is off */
	uint8_t spi_mask;
	uint8_t frld;
	uint32_t marking_period_ms; /* 0: marking is off */
	uint32_t icmp_rate_pps;
};

#define VRF_GLOBAL 0

/* The roots of each VRF's FIBs, whose nodes lie among those of the global table's. */
struct vrf_table {
	uint64_t serial; /* as in struct cow_vector */
	uint32_t count;
	uint32_t roots[][IP_FAMILY_COUNT]; /* by VRF; those of VRF_GLOBAL too */
};

struct snapshot {
	struct settings settings;
	/* Slices, Flow-IDs, borders or classifiers are in use, so packets need a closer look. */
	bool features;
	uint32_t path_count; /* roughly; it only tells whether prefetching pays */
	const struct port_table *ports;

	struct cow_array labels; /* incoming label: group */
	struct fib fibs[IP_FAMILY_COUNT];
	struct vrf_table *vrfs;		/* NULL while there is only the global table */
	const struct leaf *leaves;	/* by fib_match_leaf(); leaf 0 leads to target 0 */
	struct cow_array targets;	/* a leaf's target: group; target 0 is unbound */
	struct cow_vector *adjacencies; /* a rewrite's adjacency */
	struct liveness liveness;	/* the same in every generation */

	/* Each is NULL while it is not in use. The last two are built from the first two. */
	const struct rule_table *rules;
	const struct slice_table *slices;
	const struct classifier *classifier;
	const struct shaping *shaping;
};

static inline bool group_forwards(const struct group *group)
{
	return group->kind == GROUP_PATHS || group->kind == GROUP_LISTS;
}

/* One lookup in any VRF. */
static inline uint32_t snapshot_match_in(const struct snapshot *snapshot, unsigned int vrf,
					 const struct ip_address *to)
{
	const struct fib *fib = &snapshot->fibs[to->family];
	uint32_t root = vrf != VRF_GLOBAL ? snapshot->vrfs->roots[vrf][to->family] : fib->root;
	uint32_t match;

	fib_lookup_from(fib, to->family, &root, to->bytes, 0, &match, 1);
	return match;
}

/* The group that a match leads to. */
static inline const struct group *snapshot_group_of(const struct snapshot *snapshot, uint32_t match)
{
	return cow_array_get(snapshot->targets, snapshot->leaves[fib_match_leaf(match)].target);
}
