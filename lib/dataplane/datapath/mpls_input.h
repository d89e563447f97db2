/*
 * Stage 2: pop what ends at this router, until a label forwards the packet or IP is exposed.
 * Popping only moves the packet's cursor, so the frame is still whole if an ICMP error must quote
 * it.
 */
#pragma once

#include "dataplane/datapath/feature.h"
#include "dataplane/datapath/stack_key.h"
#include "dataplane/datapath/stage.h"

/* The most entries that are popped from one packet. */
#define STACK_DEPTH_MAX 200

/* Pop an extension or router alert label, or drop the packet. Returns the bytes popped, or 0. */
uint32_t mpls_pop_special(struct forwarder *fw, struct packet *packet, const uint8_t *at,
			  const uint8_t *limit);

/* Drop a packet whose stack runs on to `limit`. */
void mpls_drop_endless(struct forwarder *fw, struct packet *packet, const uint8_t *limit);

/* RFC 3270 section 2.6.3: the TC becomes the top three bits of the DSCP. */
void ip_inherit_tc(const struct packet *packet, uint32_t lse);

/* The packets that a label forwards. */
struct switchings {
	uint32_t hashes[BURST_MAX];
	uint32_t fills[BURST_MAX];
	struct packet *packets[BURST_MAX];
	const struct group *groups[BURST_MAX];
} __rte_cache_aligned;

/* What the loop needs, in locals that no store to a packet can be taken to have changed. */
struct mpls_stage {
	struct forwarder *fw;
	const struct settings *settings;
	struct cow_array labels;
	bool features;
	/* The fields that the uniform models carry inward from the outermost entry (RFC 3443 3.4).
	 */
	uint32_t inherited;
	struct packet **ipv4;
	struct packet **ipv6;
	struct switchings *switchings;
	size_t switching_count;
};

static inline void trace_step(struct forwarder *fw, enum trace_step_kind kind, uint32_t lse)
{
	struct trace *trace = tracing(fw);

	if (trace != NULL && trace->step_count < TRACE_STEPS_MAX)
		trace->steps[trace->step_count++] = (struct trace_step){kind, lse_label(lse)};
}

static inline void packet_advance(struct packet *packet, uint8_t *to)
{
	packet->size -= to - packet->header;
	packet->header = to;
}

/*
 * Name the payload by its IP version (RFC 3032 section 2.2), which an explicit null as the `last`
 * label must agree with. Returns 0 if the packet has been dropped.
 */
static __rte_always_inline unsigned int mpls_identify_payload(struct forwarder *fw,
							      struct packet *packet, uint32_t last)
{
	unsigned int version = packet->size != 0 ? ip_version(packet->header) : 0;

	if (likely(version == 4 && packet->size >= IPV4_HEADER_SIZE && last != LABEL_IPV6_NULL)) {
		packet->ethertype_be = htobe16(ETHERTYPE_IP);
		return version;
	}
	if (version == 6 && packet->size >= IPV6_HEADER_SIZE && last != LABEL_IPV4_NULL) {
		packet->ethertype_be = htobe16(ETHERTYPE_IPV6);
		return version;
	}
	packet_drop(fw, packet, DROP_UNKNOWN_PAYLOAD);
	return 0;
}

static __rte_always_inline void mpls_hand_to_ip(struct mpls_stage *stage, struct packet *packet,
						const uint8_t *stack, uint32_t last)
{
	uint32_t outermost = load_be32(stack);

	if (unlikely(stage->features) && !features_end_of_stack(stage->fw, packet))
		return;

	unsigned int version = mpls_identify_payload(stage->fw, packet, last);

	if (unlikely(version == 0))
		return;
	if (stage->settings->ttl_uniform)
		packet->fill = FILL_TTL_CARRIED | lse_ttl(outermost);
	if (unlikely(stage->settings->tc_uniform))
		ip_inherit_tc(packet, outermost);
	if (version == 4)
		*stage->ipv4++ = packet;
	else
		*stage->ipv6++ = packet;
}

/* Penultimate hop popping (RFC 3443 section 3.5). An exposed ELI takes the TTL like any label. */
static __rte_always_inline void mpls_expose(struct mpls_stage *stage, struct packet *packet)
{
	uint8_t *exposed = packet->header;
	uint32_t fill = packet->fill;

	if (!lse_is_bottom(fill)) {
		if (likely(packet->size >= LSE_SIZE))
			store_be32(exposed, (load_be32(exposed) & ~stage->inherited) |
						    (fill & stage->inherited));
		else
			packet_drop(stage->fw, packet, DROP_STACK_TRUNCATED);
		return;
	}

	unsigned int version = mpls_identify_payload(stage->fw, packet, NO_LABEL);

	if (unlikely(version == 0))
		return;
	if (stage->settings->ttl_uniform && version == 4)
		store_be32(exposed + IPV4_TTL_AT,
			   ipv4_word_with_ttl(load_be32(exposed + IPV4_TTL_AT), lse_ttl(fill)));
	else if (stage->settings->ttl_uniform)
		exposed[IPV6_HOP_LIMIT_AT] = lse_ttl(fill);
	if (unlikely(stage->settings->tc_uniform))
		ip_inherit_tc(packet, fill);
}

/* The label `lse`, which lies just above the packet's `header`, is to forward it. */
static __rte_always_inline void mpls_note_switch(struct mpls_stage *stage, struct packet *packet,
						 const uint8_t *stack, uint32_t readable,
						 const struct group *group, uint32_t lse)
{
	struct forwarder *fw = stage->fw;
	struct switchings *switchings = stage->switchings;
	unsigned int popped = (packet->header - stack) / LSE_SIZE - 1;

	trace_step(fw, TRACE_SWITCH, lse);
	if (unlikely(lse_ttl(lse) <= 1)) {
		packet_raise(fw, packet, EXCEPTION_TTL_EXPIRED, DROP_TTL_EXPIRED);
		return;
	}

	size_t i = stage->switching_count++;

	switchings->packets[i] = packet;
	switchings->groups[i] = group;
	switchings->fills[i] = lse - 1;
	switchings->hashes[i] =
		tracing(fw) == NULL
			? stack_key(stage->settings, stack, readable, popped)
			: stack_key_any(stage->settings, stack, readable, popped, tracing(fw));
}

/* Turn each key into its hash, and the hash into the EL of any pair that gets imposed. */
static inline void mpls_hash_keys(struct switchings *restrict switchings, size_t count,
				  uint32_t seed)
{
	for (size_t i = 0; i < count; i++) {
		uint32_t hash = hash_word(seed, switchings->hashes[i]);

		switchings->hashes[i] = hash;
		switchings->fills[i] = entropy_label(hash) << LSE_LABEL_SHIFT |
				       (switchings->fills[i] & ~LSE_LABEL_MASK);
	}
}

/* A loop of its own: it is one long chain of loads, and short loops overlap more of those. */
static __rte_always_inline void mpls_switch_all(struct mpls_stage *stage)
{
	const struct switchings *switchings = stage->switchings;
	const struct cow_vector *selectors = stage->fw->snapshot->selectors;

	for (size_t i = 0; i < stage->switching_count; i++) {
		struct packet *packet = switchings->packets[i];
		uint32_t hash = switchings->hashes[i];
		const struct rewrite *rewrite;

		if (tracing(stage->fw) != NULL) {
			tracing(stage->fw)->hashed = true;
			tracing(stage->fw)->hash = hash;
		}
		packet->fill = switchings->fills[i];
		if (likely(!stage->features)) {
			rewrite = group_pick(selectors, switchings->groups[i], hash);
		} else {
			packet->hash = hash;
			rewrite = features_switch(stage->fw, packet, switchings->groups[i]);
			if (rewrite == NULL)
				continue;
		}
		packet->rewrite = rewrite;
		if (rewrite->stack_size == 0)
			mpls_expose(stage, packet);
	}
}

/* RFC 6790 section 4.1. Returns the bytes popped, or 0 if the packet has been dropped. */
static __rte_always_inline uint32_t mpls_pop_pair(struct mpls_stage *stage, struct packet *packet,
						  const uint8_t *at, const uint8_t *limit)
{
	if (unlikely(!stage->settings->elc))
		packet_drop(stage->fw, packet, DROP_ELI_NOT_SUPPORTED);
	else if (unlikely(lse_is_bottom(load_be32(at))))
		packet_drop(stage->fw, packet, DROP_ELI_AT_BOTTOM);
	else if (unlikely(at + 2 * LSE_SIZE > limit))
		mpls_drop_endless(stage->fw, packet, limit);
	else
		return 2 * LSE_SIZE;
	return 0;
}

static __rte_always_inline void mpls_resolve(struct mpls_stage *stage, struct packet *packet)
{
	struct forwarder *fw = stage->fw;
	uint8_t *const stack = packet->header;
	const uint32_t readable = MIN(packet->size, STACK_DEPTH_MAX * LSE_SIZE);
	const uint8_t *const limit = stack + readable;
	const uint32_t carried = load_be32(stack) & stage->inherited;
	uint8_t *at = stack;

	do {
		uint32_t lse = load_be32(at);
		uint32_t label = lse_label(lse);
		uint32_t popped = LSE_SIZE;

		if (likely(label >= LABEL_UNRESERVED_MIN)) {
			const struct group *group = cow_array_find(stage->labels, label);

			if (likely(group != NULL && group_forwards(group))) {
				packet_advance(packet, at + LSE_SIZE);
				mpls_note_switch(stage, packet, stack, readable, group,
						 (lse & ~stage->inherited) | carried);
				return;
			}
			if (unlikely(group == NULL || group->kind != GROUP_LOCAL)) {
				/* RFC 3031 section 3.18: forwarding it unlabelled could loop. */
				packet_drop(fw, packet,
					    group != NULL ? group_drop_reason(group)
							  : DROP_UNKNOWN_LABEL);
				return;
			}
		} else if (label == LABEL_ELI) {
			popped = mpls_pop_pair(stage, packet, at, limit);
		} else if (label != LABEL_IPV4_NULL && label != LABEL_IPV6_NULL) {
			popped = mpls_pop_special(fw, packet, at, limit);
		}
		if (unlikely(popped == 0))
			return;
		at += popped;
		lse = load_be32(at - LSE_SIZE);
		trace_step(fw, TRACE_POP_LABEL + popped / LSE_SIZE - 1, lse);
		if (lse_is_bottom(lse)) {
			packet_advance(packet, at);
			mpls_hand_to_ip(stage, packet, stack, label);
			return;
		}
	} while (likely(at + LSE_SIZE <= limit));
	mpls_drop_endless(fw, packet, limit);
}

STAGE void mpls_input(struct forwarder *fw)
{
	const struct snapshot *snapshot = fw->snapshot;
	struct switchings switchings;
	struct mpls_stage stage = {
		.fw = fw,
		.settings = &snapshot->settings,
		.labels = snapshot->labels,
		.switchings = &switchings,
		.features = snapshot->features,
		.inherited = (snapshot->settings.ttl_uniform ? LSE_TTL_MASK : 0) |
			     (snapshot->settings.tc_uniform ? LSE_TC_MASK : 0),
		.ipv4 = lane_end(&fw->ip[IP_V4]),
		.ipv6 = lane_end(&fw->ip[IP_V6]),
	};
	struct packet *const *end = lane_end(&fw->mpls);

	for (struct packet *const *next = fw->mpls.packets; next != end; next++)
		mpls_resolve(&stage, *next);
	lane_set_end(&fw->ip[IP_V4], stage.ipv4);
	lane_set_end(&fw->ip[IP_V6], stage.ipv6);
	mpls_hash_keys(&switchings, stage.switching_count, snapshot->settings.hash_seed);
	mpls_switch_all(&stage);
}
