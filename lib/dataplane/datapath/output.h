/* Stage 4: write the precompiled headers, and put each frame in its port's batch. */
#pragma once

#include "dataplane/datapath/stage.h"

/* Takes any packet: chained, marked, short of headroom, too big, or without a neighbour. */
void output_any(struct forwarder *fw, struct packet *packet, const struct adjacency *adjacency);

/*
 * Write the stack in front of `payload`, in whole chunks. The top one may reach up to three entries
 * too far, which is within the Ethernet header that is written next.
 */
static inline void write_stack(uint8_t *payload, const struct rewrite *rewrite,
			       const struct packet *packet)
{
	const uint32_t fill = htobe32(packet->fill);
	const uint8_t *top = payload - rewrite->stack_size;
	const struct stack_chunk *chunk = rewrite->chunks;
	const uint32_t service_label_at = rewrite->service_label_at;

	for (uint8_t *at = payload; at > top; chunk++) {
		__typeof__(chunk->fixed) entries = chunk->fixed | (chunk->mask & fill);

		at -= sizeof(entries);
		memcpy(at, &entries, sizeof(entries));
	}
	if (service_label_at != 0) {
		uint8_t *at = payload - (__builtin_ctz(service_label_at) + 1) * LSE_SIZE;

		store_be32(at, load_be32(at) | packet->service_label << LSE_LABEL_SHIFT);
	}
}

/* Write the Ethernet header, which ends at `end`. */
static inline void write_link(uint8_t *end, const struct adjacency *adjacency,
			      unsigned int link_size)
{
	memcpy(end - link_size, adjacency->header, ETHER_HEADER_SIZE);
	if (unlikely(link_size != ETHER_HEADER_SIZE))
		memcpy(end - ETHER_HEADER_SIZE, adjacency->header + link_size - ETHER_HEADER_SIZE,
		       ETHER_HEADER_SIZE);
}

/* A slice alone changes only where the frame is queued. */
static inline bool needs_more_than_a_queue(const struct packet *packet)
{
	return unlikely(packet->flags != 0) &&
	       ((packet->flags & ~(PACKET_MARKED | PACKET_SHAPED)) != 0 ||
		(packet->rewrite->flow_id_at[0] | packet->rewrite->flow_id_at[1]) != 0);
}

STAGE void output(struct forwarder *fw, unsigned int count)
{
	const struct cow_vector *adjacencies = fw->snapshot->adjacencies;
	struct traffic *path_counters = fw->path_counters;
	const struct packet *end = &fw->packets[count];
	uint64_t pending_ports = 0;

	for (struct packet *packet = fw->packets; packet != end; packet++) {
		const struct rewrite *rewrite = packet->rewrite;

		if (unlikely(rewrite == NULL))
			continue;

		const struct adjacency *adjacency = adjacencies->items[rewrite->adjacency];
		struct rte_mbuf *mbuf = packet->mbuf;
		uint8_t *payload = packet->header;
		uint32_t stack_size = rewrite->stack_size;
		uint32_t link_size = adjacency->header_size;
		uint32_t size = link_size + stack_size + packet->size;
		ptrdiff_t offset = payload - (uint8_t *)mbuf->buf_addr - (link_size + stack_size);
		unsigned int port = adjacency->port;

		if (unlikely(needs_more_than_a_queue(packet) || offset < 0 ||
			     size > adjacency->plain_frame_size || tracing(fw) != NULL)) {
			output_any(fw, packet, adjacency);
			continue;
		}
		traffic_count(&path_counters[rewrite->counter], size);
		if (stack_size != 0) {
			write_stack(payload, rewrite, packet);
			write_link(payload - stack_size, adjacency, link_size);
		} else {
			write_link(payload, adjacency, link_size);
			store_raw16(payload - sizeof(packet->ethertype_be), packet->ethertype_be);
		}
		mbuf->data_off = offset;
		mbuf->data_len = size;
		mbuf->pkt_len = size;
		if (unlikely(packet->flags & PACKET_SHAPED)) {
			fw->shaped[fw->shaped_count++] = (struct sliced_packet){
				mbuf, packet->marks.slid, port, lse_tc(packet->fill)};
			continue;
		}
		batch_add(fw, port, mbuf);
		pending_ports |= UINT64_C(1) << port;
	}
	fw->pending_ports |= pending_ports;
}
