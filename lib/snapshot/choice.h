/*
 * Which path of a group a flow takes: the winner among the usable members of the first tier that
 * has any. A path is usable if its next hop is, and a list if any of its paths is.
 */
#pragma once

#include "snapshot/snapshot.h"

/* The reasons, as enum nexthop_fault, for which a next hop is out of use. */
static inline unsigned int snapshot_faults(const struct snapshot *snapshot, uint32_t adjacency)
{
	const struct adjacency *entry = snapshot->adjacencies->items[adjacency];

	return entry->faults | liveness_faults(&snapshot->liveness, adjacency);
}

struct chooser {
	const struct snapshot *snapshot;
	uint32_t hash;
	unsigned int excused; /* faults that do not take a next hop out of use */
};

static inline const struct rewrite *choose_in_group(const struct chooser *chooser,
						    const struct group *group);

/* The path that the flow would take through one member, or NULL if the member is not usable. */
static inline const struct rewrite *choose_in_member(const struct chooser *chooser,
						     const struct group *group, unsigned int member)
{
	if (group->kind == GROUP_LISTS)
		return choose_in_group(chooser, group->lists[member]);

	const struct rewrite *path = &group->paths[member];
	unsigned int faults = snapshot_faults(chooser->snapshot, path->adjacency);

	return (faults & ~chooser->excused) == 0 ? path : NULL;
}

/* The same contest again, with a weight of 0 for the members that are not usable. */
static __attribute__((noinline, unused)) const struct rewrite *
choose_among_usable(const struct chooser *chooser, const struct group *group, unsigned int first,
		    unsigned int count)
{
	float weights[RENDEZVOUS_MEMBERS_MAX + SIMD_LANES_MAX];
	bool any = false;

	for (unsigned int i = 0; i < count; i++) {
		bool usable = choose_in_member(chooser, group, first + i) != NULL;

		weights[i] = usable ? group->weights[first + i] : 0;
		any |= usable;
	}
	if (!any)
		return NULL;
	memset(weights + count, 0, SIMD_LANES * sizeof(*weights));
	return choose_in_member(
		chooser, group,
		first + rendezvous_winner(group->keys + first, weights, count, chooser->hash));
}

static inline const struct rewrite *choose_in_group(const struct chooser *chooser,
						    const struct group *group)
{
	unsigned int first = 0;

	for (unsigned int tier = 0; tier < group->tier_count; first = group->tier_ends[tier++]) {
		unsigned int count = group->tier_ends[tier] - first;
		unsigned int winner =
			count == 1 ? 0
				   : rendezvous_winner(group->keys + first, group->weights + first,
						       count, chooser->hash);
		const struct rewrite *path = choose_in_member(chooser, group, first + winner);

		if (path == NULL && count > 1)
			path = choose_among_usable(chooser, group, first, count);
		if (path != NULL)
			return path;
	}
	return NULL;
}

/*
 * The way out for a flow, or NULL if the group has no usable path. Silent neighbours are the last
 * resort: traffic toward them is what keeps ARP and neighbour discovery trying.
 */
static inline const struct rewrite *group_pick(const struct snapshot *snapshot,
					       const struct group *group, uint32_t hash)
{
	const struct rewrite *path = choose_in_group(&(struct chooser){snapshot, hash, 0}, group);

	if (path != NULL)
		return path;
	return choose_in_group(&(struct chooser){snapshot, hash, FAULT_SILENT}, group);
}
