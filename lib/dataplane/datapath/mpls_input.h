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
	/* An ELI under the top label, as ELI_MASK leaves it; or no such value if the ERLD ends
	 * there. */
	uint32_t readable_eli_be;
	bool lone_label_is_key;
};

#define ELI_MASK (LSE_LABEL_MASK | LSE_BOTTOM)

static inline struct swapper swapper_of(const struct snapshot *snapshot)
{
	const struct settings *settings = &snapshot->settings;

	return (struct swapper){snapshot->labels,
				settings->erld >= 3 ? htobe32(LABEL_ELI << LSE_LABEL_SHIFT)
						    : UINT32_MAX,
				settings->erld != 0 && !settings->hash_payload};
}

static inline void trace_step(struct forwarder *fw, enum trace_step_kind kind, uint32_t lse)
{
	struct trace *trace = tracing(fw);

	if (trace != NULL && trace->step_count < TRACE_STEPS_MAX)
		trace->steps[trace->step_count++] = (struct trace_step){kind, lse_label(lse)};
}

/* An entry forwards the packet by `group`. `rest` is what lies under it, of `size` bytes. */
static __rte_always_inline void mpls_switch(struct packet *packet, const struct group *group,
					    uint32_t lse_be, uint8_t *rest, uint32_t size)
{
	packet->header = rest;
	packet->group = group;
	packet->size = size;
	packet->fill_be = lse_be - htobe32(1); /* a TTL above 1 borrows from no other field */
}

/*
 * For the packet at `place`, whose `stack` has at least three readable entries. Returns its group's
 * flags; or 0, having changed nothing, if the packet needs more than a swap.
 */
static __rte_always_inline unsigned int mpls_swap(struct forwarder *fw,
						  const struct swapper *swapper,
						  struct packet *packet, size_t place,
						  uint8_t *stack, uint32_t size)
{
	const uint32_t top_be = load_raw32(stack);
	const uint32_t label = lse_label(be32toh(top_be));
	const struct group *group = cow_array_get(swapper->labels, label);

	if (unlikely(group == NULL))
		return 0;

	const unsigned int flags = group->flags;

	if (unlikely((flags & GROUP_SWAPS) == 0 || stack[LSE_SIZE - 1] <= 1))
		return 0;
	trace_step(fw, TRACE_SWITCH, load_be32(stack));
	mpls_switch(packet, group, top_be, stack + LSE_SIZE, size - LSE_SIZE);

	/* The two commonest stacks have their key at a fixed place: see stack_key.h. */
	const bool lone = (top_be & htobe32(LSE_BOTTOM)) != 0;

	if (likely(!lone &&
		   (load_raw32(stack + LSE_SIZE) & htobe32(ELI_MASK)) == swapper->readable_eli_be &&
		   stack_label(stack, 2) >= LABEL_UNRESERVED_MIN))
		fw->hashes[place] = stack_label(stack, 2);
	else if (lone && likely(swapper->lone_label_is_key))
		fw->hashes[place] = stack_digest(0, label);
	else
		fw->keyless.packets[fw->keyless.count++] = packet;
	if (tracing(fw) != NULL)
		stack_key_any(&fw->snapshot->settings, stack, size, 0, tracing(fw));
	return flags;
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
