/*
 * Stage 3: the labelled packets that need more than a swap. Most start with entries that end at
 * this router. Those are popped until a label forwards the packet or IP is exposed. Popping only
 * moves the packet's cursor, so the frame is still whole if an ICMP error must quote it.
 */
#pragma once

#include "dataplane/datapath/ip_enlist.h"
#include "dataplane/datapath/mpls_input.h"
#include "dataplane/datapath/transit.h"

/* The most entries that are popped from one packet. */
#define STACK_DEPTH_MAX 200

/* Pop an extension or router alert label, or drop the packet. Returns the bytes popped, or 0. */
uint32_t mpls_pop_special(struct forwarder *fw, size_t packet, const uint8_t *at,
			  const uint8_t *limit);

/* Drop a packet whose stack runs on to `limit`. */
void mpls_drop_endless(struct forwarder *fw, size_t packet, const uint8_t *limit);

/* RFC 3270 section 2.6.3: the TC becomes the top three bits of the DSCP. */
void ip_inherit_tc(const struct forwarder *fw, size_t packet, uint32_t lse);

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
static __rte_always_inline unsigned int mpls_identify_payload(struct forwarder *fw, size_t packet,
							      uint32_t last)
{
	if (likely(fw->size[packet] >= IPV4_HEADER_SIZE && ip_version(fw->header[packet]) == 4 &&
		   last != LABEL_IPV6_NULL)) {
		fw->ethertype[packet] = ETHERTYPE_IP;
		return 4;
	}
	if (fw->size[packet] >= IPV6_HEADER_SIZE && ip_version(fw->header[packet]) == 6 &&
	    last != LABEL_IPV4_NULL) {
		fw->ethertype[packet] = ETHERTYPE_IPV6;
		return 6;
	}
	packet_drop(fw, packet, DROP_UNKNOWN_PAYLOAD);
	return 0;
}

/* The whole stack is popped, and `payload` is what lay under it. */
static __rte_always_inline void mpls_hand_to_ip(struct forwarder *fw, size_t packet,
						uint8_t *payload, uint32_t last)
{
	const struct settings *settings = &fw->snapshot->settings;
	uint32_t outermost = load_be32(fw->header[packet]);

	FORGET_ORIGIN(outermost);
	fw->size[packet] -= payload - fw->header[packet];
	fw->header[packet] = payload;
	if (unlikely(fw->snapshot->features) && !transit_end_of_stack(fw, packet))
		return;
	if (unlikely(mpls_identify_payload(fw, packet, last) == 0))
		return;
	if (unlikely(settings->tc_uniform))
		ip_inherit_tc(fw, packet, outermost);
	ip_enlist(fw, packet, settings->ttl_uniform ? TTL_CARRIED | lse_ttl(outermost) : 0);
}

/* The label at `at` forwards the packet. `readable` bytes of the stack may be read. */
static __rte_noinline __rte_unused void mpls_switch_inner(struct forwarder *fw, size_t packet,
							  uint8_t *at, uint32_t readable,
							  const struct group *group)
{
	const struct settings *settings = &fw->snapshot->settings;
	const uint8_t *stack = fw->header[packet];
	const unsigned int popped = (at - stack) / LSE_SIZE;
	const uint32_t inherited = inherited_fields(settings);
	uint32_t lse = (load_be32(at) & ~inherited) | (load_be32(stack) & inherited);
	uint32_t *key = &fw->hash[packet];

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
	fw->group[packet] = group;
	fw->exposed_word[packet] = 0;
	fw->header[packet] = at + LSE_SIZE;
	fw->size[packet] -= (popped + 1) * LSE_SIZE;
	fw->fill_be[packet] = htobe32(lse - 1); /* a TTL above 1 borrows from no other field */
}

/* RFC 6790 section 4.1. Returns the bytes popped, or 0 if the packet has been dropped. */
static __rte_always_inline uint32_t mpls_pop_pair(struct forwarder *fw, size_t packet,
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
static __rte_always_inline uint32_t mpls_look_up(struct forwarder *fw, size_t packet, uint8_t *at,
						 uint32_t readable, bool *in_vrf)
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
			fw->arrival[packet].vrf = group->vrf;
		return LSE_SIZE;
	} else if (likely(group_forwards(group))) {
		mpls_switch_inner(fw, packet, at, readable, group);
	} else {
		packet_drop(fw, packet, group_drop_reason(group));
	}
	return 0;
}

static __rte_always_inline void mpls_pop_entries(struct forwarder *fw, size_t packet)
{
	const uint32_t readable = MIN(fw->size[packet], STACK_DEPTH_MAX * LSE_SIZE);
	const uint8_t *const limit = fw->header[packet] + readable;
	uint8_t *at = fw->header[packet];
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

STAGE void mpls_pop(struct forwarder *fw)
{
	/* Unusual frames were listed first, and would overtake others on their way to the router.
	 */
	if (unlikely(fw->unusual.count != 0))
		worklist_sort(&fw->to_pop);
	WORKLIST_FOREACH (packet, &fw->to_pop)
		mpls_pop_entries(fw, packet);
}
