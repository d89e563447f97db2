/* Stage 5: write the precompiled headers, and put each frame in its port's batch. */
#pragma once

#include "dataplane/datapath/flow_id.h"
#include "dataplane/datapath/mpls_pop.h"

/* Takes any packet: chained, short of headroom, too big, or without a neighbour. */
void output_any(struct forwarder *fw, struct packet *packet, const struct rewrite *rewrite);

static inline void write_chunk(uint8_t *end, const struct stack_chunk *chunk, uint32_t fill_be)
{
	__typeof__(chunk->fixed) entries = chunk->fixed | (chunk->mask & fill_be);

	memcpy(end - sizeof(entries), &entries, sizeof(entries));
}

/*
 * Write the stack in front of `payload`, in whole chunks. The top one may reach up to three entries
 * too far, which is within the Ethernet header that is written next.
 */
static __rte_always_inline void write_stack(uint8_t *payload, const struct rewrite *rewrite,
					    const struct packet *packet, enum rewrite_shape shape)
{
	const size_t chunk_size = CHUNK_ENTRIES * LSE_SIZE;
	const uint32_t fill_be = packet->fill_be;

	if (shape == REWRITE_UNLABELLED)
		return;
	write_chunk(payload, &rewrite->bottom, fill_be);
	if (shape == REWRITE_ONE_CHUNK)
		return;

	const struct stack_chunk *chunk = rewrite->upper;
	const size_t stack_size = rewrite->stack_size;

	for (size_t written = chunk_size; written < stack_size; written += chunk_size)
		write_chunk(payload - written, chunk++, fill_be);
	if (rewrite->service_label_at != 0) {
		uint8_t *at = payload - rewrite->service_label_at;

		store_be32(at, load_be32(at) | packet->service_label << LSE_LABEL_SHIFT);
	}
}

/* Three words cover the Ethernet header, whatever its tags. */
static inline void write_link(uint8_t *frame, const struct adjacency *adjacency, size_t link_size)
{
	const size_t word = sizeof(uint64_t);

	memcpy(frame, adjacency->header, ETHER_HEADER_SIZE);
	memcpy(frame + link_size - word, adjacency->header + link_size - word, word);
}

/*
 * Penultimate hop popping (RFC 3443 section 3.5): what is exposed takes the popped entry's TTL and
 * TC in the uniform models. An exposed ELI does so like any label. False if the packet was dropped.
 */
static __rte_always_inline bool mpls_expose(struct forwarder *fw, const struct settings *settings,
					    struct packet *packet)
{
	uint8_t *exposed = packet->header;
	uint32_t fill = packet_fill(packet);

	FORGET_ORIGIN(fill);
	if (!lse_is_bottom(fill)) {
		const uint32_t inherited = inherited_fields(settings);

		if (unlikely(packet->size < LSE_SIZE)) {
			packet_drop(fw, packet, DROP_STACK_TRUNCATED);
			return false;
		}
		store_be32(exposed, (load_be32(exposed) & ~inherited) | (fill & inherited));
		return true;
	}

	const unsigned int version = mpls_identify_payload(fw, packet, NO_LABEL);

	if (unlikely(version == 0))
		return false;
	if (settings->ttl_uniform && version == 4)
		ipv4_set_ttl(exposed, lse_ttl(fill));
	else if (settings->ttl_uniform)
		exposed[IPV6_HOP_LIMIT_AT] = lse_ttl(fill);
	if (unlikely(settings->tc_uniform))
		ip_inherit_tc(packet, fill);
	return true;
}

/* `shape` and `features` are constants, so that each use keeps only the steps that it needs. */
static __rte_always_inline void emit(struct forwarder *fw, struct packet *packet,
				     const struct rewrite *rewrite,
				     const struct adjacency *adjacency,
				     const enum rewrite_shape shape, const bool features)
{
	struct rte_mbuf *mbuf = packet->mbuf;
	uint8_t *payload = packet->header;
	const size_t link_size = adjacency->header_size;
	const size_t headers_size =
		link_size + (shape == REWRITE_UNLABELLED ? 0 : rewrite->stack_size);
	uint8_t *frame = payload - headers_size;
	const size_t size = packet->size + headers_size;
	const ptrdiff_t offset = frame - (uint8_t *)mbuf->buf_addr;
	const unsigned int unusual = features ? PACKET_CHAINED | PACKET_ROUTER_ALERT : UINT8_MAX;

	if (unlikely(offset < 0 || (packet->arrival.flags & unusual) != 0 ||
		     (uint32_t)size > adjacency->plain_frame_size || tracing(fw) != NULL)) {
		output_any(fw, packet, rewrite);
		return;
	}
	traffic_count(&fw->path_counters[rewrite->counter], size);
	write_stack(payload, rewrite, packet, shape);
	write_link(frame, adjacency, link_size);
	if (shape == REWRITE_UNLABELLED)
		store_raw16(payload - sizeof(uint16_t), packet->ethertype_be);
	else if (features)
		flow_id_impose(fw, packet, rewrite, payload);
	mbuf->data_off = offset;
	mbuf->data_len = size;
	mbuf->pkt_len = size;

	const size_t port = adjacency->port;

	if (features && (packet->arrival.flags & PACKET_SHAPED)) {
		fw->shaped[fw->shaped_count++] = (struct sliced_packet){
			mbuf, packet->marks.slid, port, lse_tc(packet_fill(packet))};
		return;
	}
	batch_add(fw, port, mbuf, size);
}

/* For a packet whose shortlist gave no usable path. NULL if the packet has left the pipeline. */
static __rte_noinline __rte_unused const struct rewrite *choose_in_full(struct forwarder *fw,
									struct packet *packet)
{
	if (packet->group == &group_none)
		return NULL;

	const struct rewrite *rewrite =
		group_pick(fw->snapshot, packet->group, *packet_hash(fw, packet));

	if (unlikely(rewrite == NULL) && packet_is_switched(packet))
		packet_drop(fw, packet, DROP_NO_PATH);
	else if (unlikely(rewrite == NULL))
		packet_raise(fw, packet, EXCEPTION_NO_ROUTE, DROP_NO_PATH);
	return rewrite;
}

static __rte_always_inline void output_loop(struct forwarder *fw, const bool features)
{
	const struct snapshot *snapshot = fw->snapshot;
	const struct liveness liveness = snapshot->liveness;
	const struct packet *end = &fw->packets[fw->count];
	const void *const *adjacencies = snapshot->adjacencies->items;
	/* A copy, which no store to a frame can be taken to change. */
	const struct settings settings = snapshot->settings;

	for (struct packet *packet = fw->packets; packet != end; packet++) {
		const struct shortlist *shortlist = &packet->group->shortlist;
		const size_t place = packet->choice;
		const size_t id = shortlist->adjacencies[place];
		const struct adjacency *adjacency = adjacencies[id];
		const struct rewrite *rewrite;

		if (likely((adjacency->faults | liveness_faults(&liveness, id)) == 0))
			rewrite = &shortlist->paths[place];
		else if ((rewrite = choose_in_full(fw, packet)) != NULL)
			adjacency = adjacencies[rewrite->adjacency];
		else
			continue;

		if (features && settings.marking_period_ms != 0 && packet_is_switched(packet) &&
		    !flow_id_receive(fw, packet, rewrite->shape == REWRITE_UNLABELLED))
			continue;
		if (likely(rewrite->shape == REWRITE_ONE_CHUNK))
			emit(fw, packet, rewrite, adjacency, REWRITE_ONE_CHUNK, features);
		else if (rewrite->shape == REWRITE_GENERAL)
			emit(fw, packet, rewrite, adjacency, REWRITE_GENERAL, features);
		else if (!packet_is_switched(packet) || mpls_expose(fw, &settings, packet))
			emit(fw, packet, rewrite, adjacency, REWRITE_UNLABELLED, features);
	}
}

STAGE void output_plain(struct forwarder *fw)
{
	output_loop(fw, false);
}

STAGE void output_with_features(struct forwarder *fw)
{
	output_loop(fw, true);
}

static inline void output(struct forwarder *fw)
{
	if (likely(!fw->snapshot->features))
		output_plain(fw);
	else
		output_with_features(fw);
}
