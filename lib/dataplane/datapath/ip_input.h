/*
 * Stage 3, the part that IPv4 and IPv6 share. Each family validates and hashes all its rows in one
 * vector loop without branches. A packet that fails any of the
 * quick checks there is examined again on its own, by ip_examine().
 */
#pragma once

#include "dataplane/datapath/ip_classify.h"
#include "dataplane/datapath/ip_flow.h"
#include "dataplane/datapath/ip_vector.h"
#include "dataplane/datapath/marks.h"
#include "dataplane/datapath/stage.h"
#include "net/flow_hash.h"

struct ip_findings {
	uint32_t hashes[BURST_MAX];
	uint32_t fills_be[BURST_MAX];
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
void ip_look_up_in_vrfs(struct forwarder *fw, enum ip_family family, const uint8_t *destinations,
			size_t stride, uint32_t *matches);

/* End a packet whose group does not forward. */
void ip_refuse(struct forwarder *fw, struct packet *packet, const struct group *group);

void ip_trace(const struct forwarder *fw, const struct packet *packet, enum ip_family family,
	      uint32_t match, uint32_t rule);

static __rte_always_inline void ip_look_up(struct forwarder *fw, enum ip_family family,
					   const uint32_t *destinations, size_t stride,
					   uint32_t *matches)
{
	if (likely(fw->snapshot->vrfs == NULL))
		fib_lookup(&fw->snapshot->fibs[family], family, (const uint8_t *)destinations,
			   stride, matches, fw->row_counts[family]);
	else
		ip_look_up_in_vrfs(fw, family, (const uint8_t *)destinations, stride, matches);
}

/* Give each row's packet its group. `features` is a constant. */
static __rte_always_inline void ip_route_loop(struct forwarder *fw, enum ip_family family,
					      struct ip_findings *found, const bool features)
{
	const struct snapshot *snapshot = fw->snapshot;
	const struct leaf *leaves = snapshot->leaves;
	const struct cow_array targets = snapshot->targets;
	const bool classified =
		features && snapshot->classifier != NULL && fw->origin != FRAME_GENERATED;
	const size_t count = fw->row_counts[family];
	uint8_t group_flags = 0;

	if (classified)
		ip_classify(fw, family, found->sizes, found->rules);
	for (size_t i = 0; i < count; i++) {
		const size_t place = row_origin(fw, family, i) % BURST_MAX;
		struct packet *packet = &fw->packets[place];
		const struct leaf *leaf = &leaves[fib_match_leaf(found->matches[i])];
		const struct group *group = cow_array_get(targets, leaf->target);
		const uint32_t rule = classified ? found->rules[i] : 0;
		const uint32_t size = found->sizes[i];

		packet->service_label = leaf->service_label;
		if (likely(size != 0)) {
			packet->size = size;
			packet->fill_be = found->fills_be[i];
			fw->hashes[place] = found->hashes[i];
		} else if (!ip_examine(fw, family, i, found->matches[i], group)) {
			continue;
		}
		if (tracing(fw) != NULL)
			ip_trace(fw, packet, family, found->matches[i], rule);
		if (features)
			group = marks_route(snapshot, packet, family, group, rule,
					    fw->hashes[place]);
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
