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

/* Put the packet's slice into its EL, and return the variant of `group` for its marks. */
static __rte_always_inline const struct group *marks_apply(const struct snapshot *snapshot,
							   struct packet *packet,
							   const struct group *group, uint32_t hash)
{
	const uint32_t slid = packet->marks.slid;

	if (slid != NO_SLICE) {
		uint32_t label = sliced_entropy_label(hash, slid, snapshot->settings.slid_bits);

		packet->fill_be =
			htobe32(label << LSE_LABEL_SHIFT | (packet_fill(packet) & ~LSE_LABEL_MASK));
		if (slice_is_known(snapshot->slices, slid))
			packet->arrival.flags |= PACKET_SHAPED;
	}
	return group->variants != NULL ? group->variants[marks_variant(&packet->marks)] : group;
}

/*
 * Mark an IP packet as its route and its classifier `rule` say, and return the group that then
 * forwards it. The rule wins over the route, and both over the slice that the packet arrived in.
 */
static __rte_always_inline const struct group *
marks_route(const struct snapshot *snapshot, struct packet *packet, enum ip_family family,
	    const struct group *group, uint32_t rule, uint32_t hash)
{
	const bool arrived_marked = packet->arrival.flags & PACKET_MARKED;

	if (group->kind == GROUP_LOCAL ||
	    (rule == 0 && (group->flags & GROUP_MARKS) == 0 && !arrived_marked))
		return group;
	if (likely(!arrived_marked))
		packet->marks = group->marks;
	else
		marks_add(&packet->marks, &group->marks);
	packet->arrival.flags = (packet->arrival.flags | PACKET_MARKED) & ~PACKET_SHAPED;
	if (rule != 0) {
		const struct rule_action *action = &snapshot->rules->actions[rule - 1];
		uint32_t target = action->targets[family][packet->service_label != NO_LABEL];

		marks_add(&packet->marks, &action->marks);
		if (target != 0)
			group = cow_array_get(snapshot->targets, target);
	}
	return marks_apply(snapshot, packet, group, hash);
}
