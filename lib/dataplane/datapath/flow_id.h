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
bool flow_id_receive(struct forwarder *fw, struct packet *packet, bool popped);

/* Count the packet's flows, and fill in their entries of the new stack that ends at `payload`. */
static __rte_always_inline void flow_id_impose(struct forwarder *fw, const struct packet *packet,
					       const struct rewrite *rewrite, uint8_t *payload)
{
#pragma GCC unroll 2
	for (unsigned int layer = 0; layer < FLOW_LAYERS; layer++) {
		uint32_t heights = rewrite->flow_id_at[layer];

		if (heights == 0)
			continue;

		uint32_t lse = packet->marks.flow_lses[layer];

		if (fw->marker != NULL) {
			marker_begin_packet(fw->marker, packet->mbuf);
			lse |= marker_stamp(fw->marker, lse_label(lse));
		}
		do {
			/* The chunk has left this entry 0, but for the bottom-of-stack bit. */
			unsigned int height = __builtin_ctz(heights);

			store_be32(payload - (height + 1) * LSE_SIZE,
				   lse | (height == 0 ? packet_fill(packet) & LSE_BOTTOM : 0));
			heights &= heights - 1;
		} while (heights != 0);
	}
}
