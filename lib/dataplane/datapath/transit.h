/*
 * Slices and Flow-IDs of packets that arrive labelled. The stages call these only while the
 * snapshot has `features`.
 */
#pragma once

#include "dataplane/datapath/flow_id.h"
#include "dataplane/datapath/marks.h"
#include "dataplane/datapath/stack_key.h"
#include "dataplane/datapath/stage.h"

/* The slice is in the first EL within the ERLD, or deeper if this router pops that far anyway. */
static __rte_always_inline void transit_read_slice(struct forwarder *fw, size_t packet,
						   const uint8_t *stack)
{
	const struct settings *settings = &fw->snapshot->settings;
	const size_t popped = (fw->header[packet] - stack) / LSE_SIZE;
	const unsigned int count =
		MIN(MAX(settings->erld, popped), popped + fw->size[packet] / LSE_SIZE);
	unsigned int index = stack_find_plain_entropy(
		stack, count, packet_readable(fw, packet, stack) / LSE_SIZE);

	if (index == 0 && (index = stack_find_entropy(stack, count)) == 0)
		return;

	const uint32_t lse = load_be32(stack + index * LSE_SIZE);
	const uint32_t slid = lse_label(lse) >> (LABEL_BITS - settings->slid_bits);

	if ((lse & settings->spi_mask) == 0)
		return;
	if (unlikely(!slice_is_known(fw->snapshot->slices, slid))) {
		fw->counters->unknown_slice++;
		return;
	}
	fw->marks[packet] = (struct marks){.slid = slid};
	fw->arrival[packet].flags |= PACKET_MARKED | PACKET_SHAPED;
}

/* Stop Flow-IDs at a border, and read the slice. False if the packet has been dropped. */
static __rte_always_inline bool transit_admit(struct forwarder *fw, size_t packet)
{
	const uint8_t *stack = packet_stack(fw, packet);

	if (unlikely(fw->snapshot->ports->ports[fw->arrival[packet].port].flow_id_border) &&
	    flow_id_present(stack, packet_readable(fw, packet, stack))) {
		packet_drop(fw, packet, DROP_FLOW_ID_AT_BORDER);
		return false;
	}
	if (fw->snapshot->settings.slid_bits != 0)
		transit_read_slice(fw, packet, stack);
	return true;
}

/* For a packet whose whole stack has been popped. False if it has been dropped. */
static __rte_noinline __rte_unused bool transit_end_of_stack(struct forwarder *fw, size_t packet)
{
	return transit_admit(fw, packet) && (fw->snapshot->settings.marking_period_ms == 0 ||
					     flow_id_receive(fw, packet, false));
}

/* For the packets that a label forwards. Their Flow-IDs wait until the path is known. */
STAGE void transit_features(struct forwarder *fw)
{
	const struct snapshot *snapshot = fw->snapshot;
	const size_t count = fw->count;

	if (snapshot->settings.slid_bits == 0 && !snapshot->ports->has_borders)
		return;
	for (size_t packet = 0; packet < count; packet++) {
		if (fw->ethertype[packet] != ETHERTYPE_MPLS || fw->group[packet] == &group_none ||
		    !transit_admit(fw, packet) || (fw->arrival[packet].flags & PACKET_MARKED) == 0)
			continue;
		marks_apply_slice(fw, packet, fw->marks[packet].slid);
		fw->group[packet] =
			group_variant(fw->group[packet], marks_variant(&fw->marks[packet]));
		fw->group_flags |= fw->group[packet]->flags;
		if (unlikely(!group_forwards(fw->group[packet])))
			packet_drop(fw, packet, DROP_NO_PATH);
	}
}
