/*
 * Stage 3, the part that IPv4 and IPv6 share. Each family validates and hashes all its rows in one
 * loop without branches, which the compiler turns into vector code. A packet that fails any of the
 * quick checks there is examined again on its own, by ip_examine().
 */
#pragma once

#include "dataplane/datapath/ip_flow.h"
#include "dataplane/datapath/marks.h"
#include "dataplane/datapath/stage.h"
#include "net/flow_hash.h"

struct ip_findings {
	uint32_t hashes[BURST_MAX];
	uint32_t fills[BURST_MAX];
	uint32_t sizes[BURST_MAX];     /* without link padding; 0 if a quick check failed */
	uint32_t ttl_words[BURST_MAX]; /* the header's word that holds the TTL, as it leaves */
	uint32_t matches[BURST_MAX];
	uint32_t rules[BURST_MAX];
} __rte_cache_aligned;

/* Checks and hashes any packet, and sets its size, hash and fill. False if it has left the
 * pipeline. */
bool ip_examine(struct forwarder *fw, enum ip_family family, size_t row, uint32_t match,
		const struct group *group);

/* Look up the destinations of a family's rows, which lie `stride` apart, each in its own VRF. */
void ip_look_up_in_vrfs(const struct forwarder *fw, enum ip_family family,
			const uint8_t *destinations, size_t stride, uint32_t *matches);

/* For each row of a family, the index of its classifier rule plus one, or 0. */
void ip_classify(const struct forwarder *fw, enum ip_family family, struct ip_findings *found);

/* End a packet whose group does not forward. */
void ip_refuse(struct forwarder *fw, struct packet *packet, const struct group *group);

/* RFC 3032 section 2.4.1: one less than came in, however many labels were popped. */
static inline uint32_t ip_ttl_in(uint32_t header_ttl, uint32_t carried)
{
	return (carried & CARRIES_TTL) != 0 ? lse_ttl(carried) : header_ttl;
}

static inline uint32_t ip_fill(uint32_t hash, uint32_t tc, uint32_t ttl)
{
	return entropy_label(hash) << LSE_LABEL_SHIFT | tc << LSE_TC_SHIFT | LSE_BOTTOM | ttl;
}

void ip_trace(const struct forwarder *fw, const struct packet *packet, enum ip_family family,
	      uint32_t match, uint32_t rule);

static __rte_always_inline void ip_look_up(const struct forwarder *fw, enum ip_family family,
					   const uint32_t *destinations, size_t stride,
					   uint32_t *matches)
{
	if (likely(fw->snapshot->vrfs == NULL))
		fib_lookup(&fw->snapshot->fibs[family], family, (const uint8_t *)destinations,
			   stride, matches, fw->ip[family].count);
	else
		ip_look_up_in_vrfs(fw, family, (const uint8_t *)destinations, stride, matches);
}

/* Give each packet of the worklist its group. `features` is a constant. */
static __rte_always_inline void ip_route_loop(struct forwarder *fw, enum ip_family family,
					      struct ip_findings *found, const bool features)
{
	const struct snapshot *snapshot = fw->snapshot;
	const struct leaf *leaves = snapshot->leaves;
	const struct cow_array targets = snapshot->targets;
	const bool classified =
		features && snapshot->classifier != NULL && fw->origin != FRAME_GENERATED;
	const size_t count = fw->ip[family].count;
	unsigned int group_flags = 0;

	if (classified)
		ip_classify(fw, family, found);
	for (size_t i = 0; i < count; i++) {
		struct packet *packet = fw->ip[family].packets[i];
		const struct leaf *leaf = &leaves[fib_match_leaf(found->matches[i])];
		const struct group *group = cow_array_get(targets, leaf->target);
		const uint32_t rule = classified ? found->rules[i] : 0;
		const uint32_t size = found->sizes[i];

		packet->service_label = leaf->service_label;
		if (likely(size != 0)) {
			packet->size = size;
			packet->fill = found->fills[i];
			*packet_hash(fw, packet) = found->hashes[i];
		} else if (!ip_examine(fw, family, i, found->matches[i], group)) {
			continue;
		}
		if (tracing(fw) != NULL)
			ip_trace(fw, packet, family, found->matches[i], rule);
		if (features)
			group = marks_route(snapshot, packet, family, group, rule,
					    *packet_hash(fw, packet));
		if (unlikely(!group_forwards(group))) {
			ip_refuse(fw, packet, group);
			continue;
		}
		packet->group = group;
		group_flags |= group->flags;
		store_raw32(packet->header + (family == IP_V4 ? IPV4_TTL_AT : IPV6_LENGTH_AT),
			    found->ttl_words[i]);
	}
	fw->group_flags |= group_flags;
}

static __rte_always_inline void ip_route(struct forwarder *fw, enum ip_family family,
					 struct ip_findings *found)
{
	if (likely(!fw->snapshot->features))
		ip_route_loop(fw, family, found, false);
	else
		ip_route_loop(fw, family, found, true);
}
