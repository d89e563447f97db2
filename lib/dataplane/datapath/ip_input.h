/*
 * Stage 4, the part that IPv4 and IPv6 share. Each family validates and hashes all its packets in
 * one vector loop without branches. A packet that fails any of the quick checks there is examined
 * again on its own, by ip_examine().
 */
#pragma once

#include "dataplane/datapath/ip_classify.h"
#include "dataplane/datapath/ip_flow.h"
#include "dataplane/datapath/ip_vector.h"
#include "dataplane/datapath/marks.h"
#include "dataplane/datapath/stage.h"
#include "net/flow_hash.h"

/* By row: a packet's place in its family's worklist. */
struct ip_findings {
	uint32_t hashes[BURST_MAX];
	uint32_t fills_be[BURST_MAX];
	uint32_t sizes[BURST_MAX];     /* without link padding, or SIZE_UNCHECKED */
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
void ip_refuse(struct forwarder *fw, size_t packet, const struct group *group);

void ip_trace(const struct forwarder *fw, size_t packet, enum ip_family family, uint32_t match,
	      uint32_t rule);

static __rte_always_inline void ip_look_up(struct forwarder *fw, enum ip_family family,
					   const uint32_t *destinations, size_t stride,
					   uint32_t *matches)
{
	if (likely(fw->snapshot->vrfs == NULL))
		fib_lookup(&fw->snapshot->fibs[family], family, (const uint8_t *)destinations,
			   stride, matches, fw->ip[family].list.count);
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
	const size_t count = fw->ip[family].list.count;
	uint8_t group_flags = 0;

#pragma GCC unroll 2
	for (size_t i = 0; i < count; i++) {
		const size_t packet = fw->ip[family].list.packets[i];
		const size_t leaf = fib_match_leaf(found->matches[i]);
		const struct group *group = cow_array_get(targets, leaves[leaf].target);
		const uint32_t rule = features ? found->rules[i] : 0;
		const uint32_t size = found->sizes[i];

		fw->leaf[packet] = leaf;
		if (likely(size <= fw->size[packet])) {
			fw->size[packet] = size;
			fw->fill_be[packet] = found->fills_be[i];
			fw->hash[packet] = found->hashes[i];
		} else if (!ip_examine(fw, family, i, found->matches[i], group)) {
			continue;
		}
		if (tracing(fw) != NULL)
			ip_trace(fw, packet, family, found->matches[i], rule);
		if (features)
			group = marks_route(fw, packet, family, group, rule);
		if (unlikely(!group_forwards(group))) {
			ip_refuse(fw, packet, group);
			continue;
		}
		fw->group[packet] = group;
		group_flags |= group->flags;
		store_raw32(fw->header[packet] + (family == IP_V4 ? IPV4_TTL_AT : IPV6_LENGTH_AT),
			    found->ttl_words[i]);
	}
	fw->group_flags |= group_flags;
}

/* With `hash_tunnels`, ip_examine() has to look into the packets that may be tunnels. */
static __rte_always_inline void ip_single_out_tunnels(const struct forwarder *fw,
						      enum ip_family family, uint32_t *sizes)
{
	const size_t protocol_at = family == IP_V4 ? IPV4_PROTOCOL_AT : IPV6_NEXT_HEADER_AT;
	const size_t ports_at = family == IP_V4 ? IPV4_HEADER_SIZE : IPV6_HEADER_SIZE;
	const struct worklist *list = &fw->ip[family].list;

	for (size_t i = 0; i < list->count; i++) {
		const uint8_t *header = fw->header[list->packets[i]];

		if (sizes[i] <= fw->size[list->packets[i]] &&
		    ip_may_be_tunnel(header[protocol_at], load_raw32(header + ports_at)))
			sizes[i] = SIZE_UNCHECKED;
	}
}

STAGE void ip_route_with_features(struct forwarder *fw, enum ip_family family,
				  struct ip_findings *found)
{
	if (family == IP_V4)
		ip_route_loop(fw, IP_V4, found, true);
	else
		ip_route_loop(fw, IP_V6, found, true);
}

STAGE void ip_route_plain(struct forwarder *fw, enum ip_family family, struct ip_findings *found)
{
	if (family == IP_V4)
		ip_route_loop(fw, IP_V4, found, false);
	else
		ip_route_loop(fw, IP_V6, found, false);
}

static inline void ip_route(struct forwarder *fw, enum ip_family family, struct ip_findings *found)
{
	if (unlikely(fw->snapshot->settings.hash_tunnels))
		ip_single_out_tunnels(fw, family, found->sizes);
	if (likely(!fw->snapshot->features)) {
		ip_route_plain(fw, family, found);
		return;
	}
	ip_classify(fw, family, found->sizes, found->rules);
	ip_route_with_features(fw, family, found);
}
