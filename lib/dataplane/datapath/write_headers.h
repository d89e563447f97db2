/* Copying a path's label stack and its next hop's Ethernet header in front of a packet. */
#pragma once

#include "dataplane/datapath/stage.h"

enum rewrite_shape {
	REWRITE_SHORT,	    /* see `short_size` in struct rewrite */
	REWRITE_UNLABELLED, /* it pushes nothing */
	REWRITE_EXPOSING,   /* the same, and the packet has an `exposed_word` to store */
	REWRITE_GENERAL,
};

static inline void write_chunk(uint8_t *end, const struct stack_chunk *chunk, uint32_t fill_be)
{
	__typeof__(chunk->fixed) entries = chunk->fixed | (chunk->mask & fill_be);

	memcpy(end - sizeof(entries), &entries, sizeof(entries));
}

/*
 * Write the stack in front of `payload`, in whole chunks. The top one may reach up to three entries
 * too far, which is within the Ethernet header that is written next.
 */
static __rte_always_inline void write_stack(const struct forwarder *fw, size_t packet,
					    uint8_t *payload, const struct rewrite *rewrite,
					    enum rewrite_shape shape)
{
	const size_t chunk_size = CHUNK_ENTRIES * LSE_SIZE;
	const uint32_t fill_be = fw->fill_be[packet];

	write_chunk(payload, &rewrite->bottom, fill_be);
	if (shape == REWRITE_SHORT)
		return;

	const struct stack_chunk *chunk = rewrite->upper;
	const uint8_t *top = payload - rewrite->stack_size;

	for (uint8_t *end = payload - chunk_size; end > top; end -= chunk_size)
		write_chunk(end, chunk++, fill_be);
	if (rewrite->service_label_at != 0) {
		uint8_t *at = payload - rewrite->service_label_at;

		store_be32(at, load_be32(at) | packet_service_label(fw, packet) << LSE_LABEL_SHIFT);
	}
}

/*
 * The Ethernet header is written with one store of this size, which ends where the header does. So
 * it overwrites a few bytes of the headroom. `tagged` says whether the header may have VLAN tags.
 */
static inline size_t link_store_size(bool tagged)
{
	return tagged ? LINK_STORE_MAX : LINK_STORE_MAX / 2;
}

static __rte_always_inline void write_link(uint8_t *frame, const struct adjacency *adjacency,
					   size_t link_size, const bool tagged)
{
	const size_t size = link_store_size(tagged);
	const uint8_t *from =
		(const uint8_t *)adjacency + offsetof(struct adjacency, header) + link_size - size;

	if (tagged)
		simd_copy_two_quads(frame + link_size - size, from);
	else
		memcpy(frame + link_size - size, from, size);
}
