/* Giving a packet its slice and Flow-IDs. Only while the snapshot has `features`. */
#pragma once

#include "dataplane/datapath/forwarder.h"
#include "net/flow_hash.h"

static inline void marks_add(struct marks *marks, const struct marks *more)
{
	if (more->slid != NO_SLICE)
		marks->slid = more->slid;
	for (unsigned int layer = 0; layer < FLOW_LAYERS; layer++)
		if (more->flow_lses[layer] != 0)
			marks->flow_lses[layer] = more->flow_lses[layer];
}

/* Put the packet's slice into its EL. */
static __rte_always_inline void marks_apply_slice(struct forwarder *fw, size_t packet,
						  uint32_t slid)
{
	const struct snapshot *snapshot = fw->snapshot;
	const uint32_t label =
		sliced_entropy_label(fw->hash[packet], slid, snapshot->settings.slid_bits);

	fw->fill_be[packet] =
		htobe32(label << LSE_LABEL_SHIFT | (packet_fill(fw, packet) & ~LSE_LABEL_MASK));
}

static inline const struct group *group_variant(const struct group *group, unsigned int variant)
{
	return group->variants != NULL ? group->variants[variant] : group;
}

static __rte_always_inline void marks_set(struct forwarder *fw, size_t packet,
					  const struct marks *marks)
{
	const uint32_t slid = marks->slid;
	uint8_t flags = (fw->arrival[packet].flags | PACKET_MARKED) & ~PACKET_SHAPED;

	fw->marks[packet] = *marks;
	if (slid != NO_SLICE) {
		marks_apply_slice(fw, packet, slid);
		flags |= slice_is_known(fw->snapshot->slices, slid) ? PACKET_SHAPED : 0;
	}
	fw->arrival[packet].flags = flags;
}

/*
 * For a packet that has marks from several places. The rule's `action`, which may be NULL, wins
 * over the `route`, and both over the slice that the packet arrived in. Returns their variant.
 */
static __rte_noinline __rte_unused unsigned int marks_combine(struct forwarder *fw, size_t packet,
							      const struct group *route,
							      const struct rule_action *action)
{
	struct marks marks = {.slid = NO_SLICE};

	if (fw->arrival[packet].flags & PACKET_MARKED)
		marks = fw->marks[packet];
	marks_add(&marks, &route->marks);
	if (action != NULL)
		marks_add(&marks, &action->marks);
	marks_set(fw, packet, &marks);
	return marks_variant(&marks);
}

/* Mark an IP packet as its route and its classifier `rule` say, and return its group. */
static __rte_always_inline const struct group *marks_route(struct forwarder *fw, size_t packet,
							   enum ip_family family,
							   const struct group *route, uint32_t rule)
{
	const bool arrived_marked = fw->arrival[packet].flags & PACKET_MARKED;
	const bool route_marks = route->flags & GROUP_MARKS;

	if (unlikely(route->kind == GROUP_LOCAL))
		return route;
	if (rule == 0) {
		if (unlikely(arrived_marked))
			return group_variant(route, marks_combine(fw, packet, route, NULL));
		/* The route's group is the variant for its own marks already. */
		if (route_marks)
			marks_set(fw, packet, &route->marks);
		return route;
	}

	const struct rule_action *action = &fw->snapshot->rules->actions[rule - 1];
	const struct group *group = route;

	if (action->names_policy) {
		uint32_t target =
			action->targets[family][packet_service_label(fw, packet) != NO_LABEL];

		if (target != 0)
			group = cow_array_get(fw->snapshot->targets, target);
	}
	if (unlikely(arrived_marked || route_marks))
		return group_variant(group, marks_combine(fw, packet, route, action));
	marks_set(fw, packet, &action->marks);
	return group_variant(group, action->variant);
}
