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
	/* Leaves OVER_ELI of the first two entries if a pair follows the top one; 0 if the ERLD
	 * ends there. */
	uint64_t over_eli_mask;
	uint32_t lone_key_mask; /* LSE_BOTTOM if a lone label is its own key, or else 0 */
};

#define OVER_ELI (LABEL_ELI << LSE_LABEL_SHIFT)

static inline struct swapper swapper_of(const struct snapshot *snapshot)
{
	const struct settings *settings = &snapshot->settings;
	const uint64_t mask = (uint64_t)LSE_BOTTOM << 32 | LSE_LABEL_MASK | LSE_BOTTOM;

	return (struct swapper){snapshot->labels, settings->erld >= 3 ? mask : 0,
				settings->erld != 0 && !settings->hash_payload ? LSE_BOTTOM : 0};
}

static inline void trace_step(struct forwarder *fw, enum trace_step_kind kind, uint32_t lse)
{
	struct trace *trace = tracing(fw);

	if (trace != NULL && trace->step_count < TRACE_STEPS_MAX)
		trace->steps[trace->step_count++] = (struct trace_step){kind, lse_label(lse)};
}

/* An entry forwards the packet by `group`. `rest` is what lies under it, of `size` bytes. */
static __rte_always_inline void mpls_switch(struct packet *packet, const struct group *group,
					    uint32_t lse, uint8_t *rest, uint32_t size)
{
	packet->header = rest;
	packet->group = group;
	packet->size = size;
	packet->fill_be = htobe32(lse - 1); /* a TTL above 1 borrows from no other field */
}

/*
 * For the packet at `place`, whose `stack` has at least three readable entries. Adds its group's
 * flags to `group_flags`. False, having changed nothing, if the packet needs more than a swap.
 */
static __rte_always_inline bool mpls_swap(struct forwarder *fw, const struct swapper *swapper,
					  struct packet *packet, size_t place, uint8_t *stack,
					  uint32_t size, uint8_t *group_flags)
{
	uint32_t top = load_be32(stack);

	FORGET_ORIGIN(top);

	const struct group *group = cow_array_get(swapper->labels, lse_label(top));

	if (unlikely(group == NULL || (group->flags & GROUP_SWAPS) == 0 || (uint8_t)top <= 1))
		return false;
	*group_flags |= group->flags;
	trace_step(fw, TRACE_SWITCH, top);
	mpls_switch(packet, group, top, stack + LSE_SIZE, size - LSE_SIZE);

	uint64_t first_two_be;

	/* The two commonest stacks have their key at a fixed place: see stack_key.h. */
	memcpy(&first_two_be, stack, sizeof(first_two_be));
	if (likely((be64toh(first_two_be) & swapper->over_eli_mask) == OVER_ELI &&
		   stack_label(stack, 2) >= LABEL_UNRESERVED_MIN))
		fw->hashes[place] = stack_label(stack, 2);
	else if (likely((top & swapper->lone_key_mask) != 0))
		fw->hashes[place] = stack_digest(0, stack_label(stack, 0));
	else
		fw->keyless.packets[fw->keyless.count++] = packet;
	if (tracing(fw) != NULL)
		stack_key_any(&fw->snapshot->settings, stack, size, 0, tracing(fw));
	return true;
}

/* Turn the key of each switched packet into its hash. The IP stages fill in the other packets'. */
STAGE void mpls_hash_keys(struct forwarder *fw)
{
	const struct settings settings = fw->snapshot->settings;
	const size_t keyless_count = fw->keyless.count;
	const size_t count = fw->count;

	for (size_t i = 0; i < keyless_count; i++) {
		const struct packet *packet = fw->keyless.packets[i];

		*packet_hash(fw, packet) = stack_key(&settings, packet->header - LSE_SIZE,
						     packet->size + LSE_SIZE, 0, NULL);
	}
	for (size_t i = 0; i < count; i += SIMD_LANES) {
		simd_uint hashes = (simd_uint)simd_load(&fw->hashes[i]) ^ settings.hash_seed;

		HASH_MIX(hashes);
		simd_store(&fw->hashes[i], hashes);
	}
	if (tracing(fw) != NULL) {
		tracing(fw)->hashed = true;
		tracing(fw)->hash = fw->hashes[0];
	}
}
