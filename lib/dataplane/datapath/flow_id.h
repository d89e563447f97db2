/* Flow-ID triples in a stack (RFC 9714): finding, measuring, removing and imposing them. */
#pragma once

#include "dataplane/datapath/forwarder.h"
#include "dataplane/marking/count.h"
#include "net/headers.h"
#include "net/label.h"

/* Whether `at` is label 15 over a Flow-ID indicator, or over too little to tell. */
bool flow_id_starts_triple(const uint8_t *at, const uint8_t *limit);

/* RFC 9714 section 3: the first two entries are never the bottom. */
bool flow_id_triple_is_whole(const uint8_t *at, const uint8_t *limit);

/* Whether the stack holds a Flow-ID indicator, at any depth. */
bool flow_id_present(const uint8_t *stack, uint32_t size);

/*
 * Measure the flows in the stack, which has been read up to the packet's `header`. If the last
 * label read is popped, its triples go with it. Returns false if the packet has been dropped.
 */
bool flow_id_receive(struct forwarder *fw, size_t packet, bool popped);

/* Count the packet's flows, and fill in their entries of the new stack that ends at `payload`. */
static __rte_always_inline void flow_id_impose(struct forwarder *fw, size_t packet,
					       const struct rewrite *rewrite, uint8_t *payload)
{
	static_assert(FLOW_LAYERS == 2, "both are tested at once");
	if ((rewrite->flow_id_at[0] | rewrite->flow_id_at[1]) == 0)
		return;

	struct marker *marker = fw->marker;

	if (likely(marker != NULL))
		marker_begin_packet(marker, fw->mbuf[packet]);
#pragma GCC unroll 2
	for (unsigned int layer = 0; layer < FLOW_LAYERS; layer++) {
		uint32_t entries = rewrite->flow_id_at[layer];

		if (entries == 0)
			continue;

		uint32_t lse = fw->marks[packet].flow_lses[layer];

		if (likely(marker != NULL))
			lse |= marker_stamp(marker, lse_label(lse));
		do {
			/* The chunk has left this entry 0, but for the bottom-of-stack bit. */
			const ptrdiff_t from_end =
				__builtin_ctz(entries) - (ptrdiff_t)(CHAR_BIT * sizeof(entries));
			uint8_t *at = payload + from_end * LSE_SIZE;

			store_raw32(at, load_raw32(at) | htobe32(lse));
			entries &= entries - 1;
		} while (entries != 0);
	}
}
