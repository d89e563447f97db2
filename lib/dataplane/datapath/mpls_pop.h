/*
 * Stage 2: the packets that stage 1 deferred. Most are labelled, and start with entries that end at
 * this router. Those are popped until a label forwards the packet or IP is exposed. Popping only
 * moves the packet's cursor, so the frame is still whole if an ICMP error must quote it.
 */
#pragma once

#include "dataplane/datapath/ethernet_input.h"
#include "dataplane/datapath/transit.h"

/* The most entries that are popped from one packet. */
#define STACK_DEPTH_MAX 200

/* Pop an extension or router alert label, or drop the packet. Returns the bytes popped, or 0. */
uint32_t mpls_pop_special(struct forwarder *fw, struct packet *packet, const uint8_t *at,
			  const uint8_t *limit);

/* Drop a packet whose stack runs on to `limit`. */
void mpls_drop_endless(struct forwarder *fw, struct packet *packet, const uint8_t *limit);

/* RFC 3270 section 2.6.3: the TC becomes the top three bits of the DSCP. */
void ip_inherit_tc(const struct packet *packet, uint32_t lse);

/* The fields that the uniform models carry inward from the outermost entry (RFC 3443 3.4). */
static inline uint32_t inherited_fields(const struct settings *settings)
{
	return (settings->ttl_uniform ? LSE_TTL_MASK : 0) |
	       (settings->tc_uniform ? LSE_TC_MASK : 0);
}

/*
 * Name the payload by its IP version (RFC 3032 section 2.2), which an explicit null as the `last`
 * label must agree with. Returns 0 if the packet has been dropped.
 */
static __rte_always_inline unsigned int mpls_identify_payload(struct forwarder *fw,
							      struct packet *packet, uint32_t last)
{
	if (likely(packet->size >= IPV4_HEADER_SIZE && ip_version(packet->header) == 4 &&
		   last != LABEL_IPV6_NULL)) {
		packet->ethertype_be = htobe16(ETHERTYPE_IP);
		return 4;
	}
	if (packet->size >= IPV6_HEADER_SIZE && ip_version(packet->header) == 6 &&
	    last != LABEL_IPV4_NULL) {
		packet->ethertype_be = htobe16(ETHERTYPE_IPV6);
		return 6;
	}
	packet_drop(fw, packet, DROP_UNKNOWN_PAYLOAD);
	return 0;
}

/* The whole stack is popped, and `payload` is what lay under it. */
static __rte_always_inline void mpls_hand_to_ip(struct forwarder *fw, struct packet *packet,
						uint8_t *payload, uint32_t last)
{
	const struct settings *settings = &fw->snapshot->settings;
	uint32_t outermost = load_be32(packet->header);

	FORGET_ORIGIN(outermost);
	packet->size -= payload - packet->header;
	packet->header = payload;
	if (unlikely(fw->snapshot->features) && !transit_end_of_stack(fw, packet))
		return;
	if (unlikely(mpls_identify_payload(fw, packet, last) == 0))
		return;
	if (unlikely(settings->tc_uniform))
		ip_inherit_tc(packet, outermost);
	ip_row_add(fw, packet,
		   settings->ttl_uniform
			   ? ORIGIN_CARRIES_TTL | lse_ttl(outermost) << ORIGIN_TTL_SHIFT
			   : 0);
}

/* The label at `at` forwards the packet. `readable` bytes of the stack may be read. */
static __rte_noinline __rte_unused void mpls_switch_inner(struct forwarder *fw,
							  struct packet *packet, uint8_t *at,
							  uint32_t readable,
							  const struct group *group)
{
	const struct settings *settings = &fw->snapshot->settings;
	const uint8_t *stack = packet->header;
	const unsigned int popped = (at - stack) / LSE_SIZE;
	const uint32_t inherited = inherited_fields(settings);
	uint32_t lse = (load_be32(at) & ~inherited) | (load_be32(stack) & inherited);
	uint32_t *key = packet_hash(fw, packet);

	trace_step(fw, TRACE_SWITCH, lse);
	if (unlikely(lse_ttl(lse) <= 1)) {
		packet_raise(fw, packet, EXCEPTION_TTL_EXPIRED, DROP_TTL_EXPIRED);
		return;
	}

	/* A binding SID. A constant EL would hide the rest of the packet from later routers. */
	bool pushes_pair = group->without_pairs != NULL &&
			   stack_entropy_key(settings, stack, readable, popped, key, tracing(fw));

	if (pushes_pair) {
		lse = entropy_label(hash_word(settings->hash_seed, *key)) << LSE_LABEL_SHIFT |
		      (lse & ~LSE_LABEL_MASK);
	} else {
		group = group->without_pairs != NULL ? group->without_pairs : group;
		*key = stack_key(settings, stack, readable, popped, tracing(fw));
	}
	fw->group_flags |= group->flags;
	fw->any_switched = true;
	mpls_switch(packet, group, lse, at + LSE_SIZE, packet->size - (popped + 1) * LSE_SIZE);
}

/* RFC 6790 section 4.1. Returns the bytes popped, or 0 if the packet has been dropped. */
static __rte_always_inline uint32_t mpls_pop_pair(struct forwarder *fw, struct packet *packet,
						  const uint8_t *at, const uint8_t *limit)
{
	if (unlikely(!fw->snapshot->settings.elc))
		packet_drop(fw, packet, DROP_ELI_NOT_SUPPORTED);
	else if (unlikely(lse_is_bottom(load_be32(at))))
		packet_drop(fw, packet, DROP_ELI_AT_BOTTOM);
	else if (unlikely(at + PAIR_BYTES > limit))
		mpls_drop_endless(fw, packet, limit);
	else
		return PAIR_BYTES;
	return 0;
}

/* Returns the bytes popped, or 0 if the label has forwarded or dropped the packet. */
static __rte_always_inline uint32_t mpls_look_up(struct forwarder *fw, struct packet *packet,
						 uint8_t *at, uint32_t readable, bool *in_vrf)
{
	const struct group *group = cow_array_get(fw->snapshot->labels, lse_label(load_be32(at)));

	if (unlikely(*in_vrf)) {
		/* A VRF's label leads to its customer's IP packet, never back to the global labels.
		 */
		packet_drop(fw, packet, DROP_UNKNOWN_PAYLOAD);
	} else if (unlikely(group == NULL)) {
		/* RFC 3031 section 3.18: forwarding it unlabelled could loop. */
		packet_drop(fw, packet, DROP_UNKNOWN_LABEL);
	} else if (group->kind == GROUP_LOCAL) {
		*in_vrf = group->vrf != VRF_GLOBAL;
		if (*in_vrf)
			packet->arrival.vrf = group->vrf;
		return LSE_SIZE;
	} else if (likely(group_forwards(group))) {
		mpls_switch_inner(fw, packet, at, readable, group);
	} else {
		packet_drop(fw, packet, group_drop_reason(group));
	}
	return 0;
}

static __rte_always_inline void mpls_pop(struct forwarder *fw, struct packet *packet)
{
	const uint32_t readable = MIN(packet->size, STACK_DEPTH_MAX * LSE_SIZE);
	const uint8_t *const limit = packet->header + readable;
	uint8_t *at = packet->header;
	bool in_vrf = false;

	do {
		const uint32_t label = lse_label(load_be32(at));
		uint32_t popped = LSE_SIZE;

		if (likely(label >= LABEL_UNRESERVED_MIN))
			popped = mpls_look_up(fw, packet, at, readable, &in_vrf);
		else if (label == LABEL_ELI)
			popped = mpls_pop_pair(fw, packet, at, limit);
		else if (label != LABEL_IPV4_NULL && label != LABEL_IPV6_NULL)
			popped = mpls_pop_special(fw, packet, at, limit);
		if (popped == 0)
			return;
		at += popped;

		const uint32_t last = load_be32(at - LSE_SIZE);

		trace_step(fw, TRACE_POP_LABEL + popped / LSE_SIZE - 1, last);
		if (lse_is_bottom(last)) {
			mpls_hand_to_ip(fw, packet, at, label);
			return;
		}
	} while (likely(at + LSE_SIZE <= limit));
	mpls_drop_endless(fw, packet, limit);
}

STAGE void deferred_input(struct forwarder *fw)
{
	const size_t count = fw->deferred.count;

	for (size_t i = 0; i < count; i++) {
		struct packet *packet = fw->deferred.packets[i];

		if (unlikely(packet->arrival.flags & PACKET_UNCHECKED) &&
		    !ethernet_input_any(fw, packet))
			continue;
		if (likely(packet->ethertype_be == htobe16(ETHERTYPE_MPLS)))
			mpls_pop(fw, packet);
		else
			ip_row_add(fw, packet, 0);
	}
}
