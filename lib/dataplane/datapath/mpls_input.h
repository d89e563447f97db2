/*
 * The common labelled packet, within stage 1: its top label forwards it. mpls_pop.h takes all other
 * labelled packets.
 */
#pragma once

#include "dataplane/datapath/stack_key.h"
#include "dataplane/datapath/stage.h"

/* What the loop needs of the snapshot, where no store to a packet can be taken to change it. */
struct swapper {
	struct cow_array labels;
	struct stack_reader reader;
};

static inline struct swapper swapper_of(const struct snapshot *snapshot)
{
	return (struct swapper){snapshot->labels, stack_reader_of(&snapshot->settings)};
}

static inline void trace_step(struct forwarder *fw, enum trace_step_kind kind, uint32_t lse)
{
	struct trace *trace = tracing(fw);

	if (trace != NULL && trace->step_count < TRACE_STEPS_MAX)
		trace->steps[trace->step_count++] = (struct trace_step){kind, lse_label(lse)};
}

/* The entry `lse` forwards the packet by `group`. `rest` is what lies under it, of `size` bytes. */
static __rte_always_inline void mpls_switch(struct packet *packet, const struct group *group,
					    uint32_t lse, uint8_t *rest, uint32_t size)
{
	packet->header = rest;
	packet->group = group;
	packet->size = size;
	packet->fill = lse - 1; /* the TTL is its lowest field */
}

/* Returns false, having changed nothing that matters, if the packet needs more than this. */
static __rte_always_inline bool mpls_swap(struct forwarder *fw, const struct swapper *swapper,
					  struct packet *packet, uint8_t *stack, uint32_t size,
					  uint32_t *key, unsigned int *group_flags)
{
	const uint32_t lse = load_be32(stack);
	const struct group *group = cow_array_find(swapper->labels, lse_label(lse));

	if (unlikely(group == NULL))
		return false;

	const unsigned int flags = group->flags;

	if (unlikely((flags & GROUP_SWAPS) == 0 || lse_ttl(lse) <= 1 ||
		     !stack_key_quick(&swapper->reader, stack, size, key)))
		return false;
	if (tracing(fw) != NULL) {
		trace_step(fw, TRACE_SWITCH, lse);
		stack_key_any(&fw->snapshot->settings, stack, size, 0, tracing(fw));
	}
	*group_flags |= flags;
	mpls_switch(packet, group, lse, stack + LSE_SIZE, size - LSE_SIZE);
	return true;
}

/* Turn the key of each switched packet into its hash. The IP stages fill in the other packets'. */
STAGE void mpls_hash_keys(struct forwarder *fw)
{
	const uint32_t seed = fw->snapshot->settings.hash_seed;
	const size_t count = RTE_ALIGN_CEIL(fw->count, SIMD_LANES_MAX);

	for (size_t i = 0; i < count; i++)
		fw->hashes[i] = hash_word(seed, fw->hashes[i]);
	if (tracing(fw) != NULL) {
		tracing(fw)->hashed = true;
		tracing(fw)->hash = fw->hashes[0];
	}
}
