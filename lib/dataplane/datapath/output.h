/* Stage 6: write the precompiled headers, and put each frame in its port's batch. */
#pragma once

#include "dataplane/datapath/choose.h"
#include "dataplane/datapath/flow_id.h"
#include "dataplane/datapath/mpls_pop.h"
#include "dataplane/datapath/write_headers.h"

/* Takes any packet: chained, short of headroom, too big, or without a neighbour. */
void output_any(struct forwarder *fw, size_t packet, const struct rewrite *rewrite);

static inline struct traffic *path_counter(const struct forwarder *fw,
					   const struct rewrite *rewrite)
{
	return (struct traffic *)((uint8_t *)fw->path_counters + rewrite->counter_at);
}

/*
 * Penultimate hop popping (RFC 3443 section 3.5): what is exposed takes the popped entry's TTL and
 * TC in the uniform models. An exposed ELI does so like any label. False if the packet was dropped.
 */
static __rte_always_inline bool mpls_expose(struct forwarder *fw, size_t packet)
{
	const struct settings *settings = &fw->snapshot->settings;
	uint8_t *exposed = fw->header[packet];
	uint32_t fill = packet_fill(fw, packet);

	FORGET_ORIGIN(fill);
	if (!lse_is_bottom(fill)) {
		const uint32_t inherited = inherited_fields(settings);

		if (unlikely(fw->size[packet] < LSE_SIZE)) {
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
		ip_inherit_tc(fw, packet, fill);
	return true;
}

/* What a burst may need. The loop is compiled once for each, without the steps of later ones. */
enum output_needs {
	OUTPUT_UNTAGGED, /* no port has a VLAN tag */
	OUTPUT_TAGGED,
	OUTPUT_FEATURES, /* slices, Flow-IDs, chained frames or router alerts too */
};

/* `shape` and `needs` are constants. */
static __rte_always_inline void emit(struct forwarder *fw, size_t packet,
				     const struct rewrite *rewrite,
				     const struct adjacency *adjacency,
				     const enum rewrite_shape shape, const enum output_needs needs)
{
	const bool tagged = needs != OUTPUT_UNTAGGED;
	const bool features = needs == OUTPUT_FEATURES;
	const bool labelled = shape == REWRITE_SHORT || shape == REWRITE_GENERAL;
	struct rte_mbuf *mbuf = fw->mbuf[packet];
	const size_t link_size = tagged ? adjacency->header_size : ETHER_HEADER_SIZE;
	const size_t headers_size =
		shape == REWRITE_SHORT
			? rewrite->short_size + (link_size - ETHER_HEADER_SIZE)
			: link_size + (shape == REWRITE_GENERAL ? rewrite->stack_size : 0);
	uint8_t *payload = fw->header[packet];
	uint8_t *frame = payload - headers_size;
	const size_t size = fw->size[packet] + headers_size;
	const ptrdiff_t offset = frame - (uint8_t *)mbuf->buf_addr;
	const ptrdiff_t overhang = link_store_size(tagged) - ETHER_HEADER_SIZE;
	const unsigned int rare_flags = features ? PACKET_CHAINED | PACKET_ROUTER_ALERT : 0;

	if (unlikely(offset < overhang || (fw->arrival[packet].flags & rare_flags) != 0 ||
		     (uint32_t)size > adjacency->plain_frame_size || tracing(fw) != NULL)) {
		if (shape != REWRITE_EXPOSING || mpls_expose(fw, packet))
			output_any(fw, packet, rewrite);
		return;
	}
	mbuf->data_off = offset;
	mbuf->data_len = size;
	mbuf->pkt_len = size;
	traffic_count(path_counter(fw, rewrite), size);
	if (shape == REWRITE_EXPOSING)
		store_raw32(payload + IPV4_TTL_AT, fw->exposed_word[packet]);
	if (labelled)
		write_stack(fw, packet, payload, rewrite, shape);
	write_link(frame, adjacency, link_size, tagged);
	if (!labelled)
		store_be16(payload - sizeof(uint16_t),
			   shape == REWRITE_EXPOSING ? ETHERTYPE_IP : fw->ethertype[packet]);
	else if (features)
		flow_id_impose(fw, packet, rewrite, payload);

	const size_t port = adjacency->port;

	if (features && (fw->arrival[packet].flags & PACKET_SHAPED)) {
		fw->shaped[fw->shaped_count++] = (struct sliced_packet){
			mbuf, fw->marks[packet].slid, port, lse_tc(packet_fill(fw, packet))};
		return;
	}
	batch_add(fw, port, mbuf, size);
}

/* For a packet whose shortlist gave no usable path. NULL if the packet has left the pipeline. */
static __rte_noinline __rte_unused const struct rewrite *choose_in_full(struct forwarder *fw,
									size_t packet)
{
	if (fw->group[packet] == &group_none)
		return NULL;

	const struct rewrite *rewrite =
		group_pick(fw->snapshot, fw->group[packet], fw->hash[packet]);

	if (unlikely(rewrite == NULL) && packet_is_switched(fw, packet))
		packet_drop(fw, packet, DROP_NO_PATH);
	else if (unlikely(rewrite == NULL))
		packet_raise(fw, packet, EXCEPTION_NO_ROUTE, DROP_NO_PATH);
	return rewrite;
}

static __rte_always_inline void output_loop(struct forwarder *fw, const enum output_needs needs)
{
	const bool features = needs == OUTPUT_FEATURES;
	const struct snapshot *snapshot = fw->snapshot;
	const struct liveness liveness = snapshot->liveness;
	const size_t count = fw->count;
	const void *const *adjacencies = snapshot->adjacencies->items;
	const bool marking = features && snapshot->settings.marking_period_ms != 0;

	for (size_t packet = 0; packet < count; packet++) {
		const struct rewrite *rewrite = chosen_path(fw, packet);
		const size_t id = rewrite->adjacency;
		const struct adjacency *adjacency = adjacencies[id];

		if (unlikely((adjacency->faults | liveness_faults(&liveness, id)) != 0)) {
			if ((rewrite = choose_in_full(fw, packet)) == NULL)
				continue;
			adjacency = adjacencies[rewrite->adjacency];
		}
		if (marking && packet_is_switched(fw, packet) &&
		    !flow_id_receive(fw, packet, rewrite->stack_size == 0))
			continue;
		if (likely(rewrite->short_size != 0))
			emit(fw, packet, rewrite, adjacency, REWRITE_SHORT, needs);
		else if (rewrite->stack_size != 0)
			emit(fw, packet, rewrite, adjacency, REWRITE_GENERAL, needs);
		else if (!features && packet_is_switched(fw, packet) &&
			 fw->exposed_word[packet] != 0)
			emit(fw, packet, rewrite, adjacency, REWRITE_EXPOSING, needs);
		else if (!packet_is_switched(fw, packet) || mpls_expose(fw, packet))
			emit(fw, packet, rewrite, adjacency, REWRITE_UNLABELLED, needs);
	}
}

STAGE void output_untagged(struct forwarder *fw)
{
	output_loop(fw, OUTPUT_UNTAGGED);
}

STAGE void output_tagged(struct forwarder *fw)
{
	output_loop(fw, OUTPUT_TAGGED);
}

STAGE void output_with_features(struct forwarder *fw)
{
	output_loop(fw, OUTPUT_FEATURES);
}

static inline void output(struct forwarder *fw)
{
	if (unlikely(fw->snapshot->features || fw->any_chain_or_alert))
		output_with_features(fw);
	else if (fw->snapshot->ports->trunk_devices != 0)
		output_tagged(fw);
	else
		output_untagged(fw);
}
