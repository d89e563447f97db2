/*
 * Stage 3, the part that IPv4 and IPv6 share. Each family copies the headers of its lane into rows
 * and examines all rows in one loop without branches, which the compiler turns into vector code.
 * Whatever that loop has doubts about gets a second, exact look on its own.
 */
#pragma once

#include "dataplane/datapath/feature.h"
#include "dataplane/datapath/ip_flow.h"
#include "dataplane/datapath/stage.h"
#include "net/flow_hash.h"

/* The lanes of the widest vector. The loop runs on whole vectors, so that it needs no tail. */
#define ROWS_PER_VECTOR 16

struct ip_findings {
	uint32_t hashes[BURST_MAX];
	uint32_t fills[BURST_MAX];
	uint32_t sizes[BURST_MAX];     /* without link padding; 0 if there is a doubt */
	uint32_t ttl_words[BURST_MAX]; /* the header's word that holds the TTL, as it leaves */
	uint32_t matches[BURST_MAX];
	uint32_t rules[BURST_MAX];
} __rte_cache_aligned;

/* The exact look. Corrects the packet's size, hash and fill; false if it has left the pipeline. */
bool ip_examine(struct forwarder *fw, struct packet *packet, enum ip_family family, uint32_t match,
		const struct group *group);

/* End a packet whose group does not forward. */
void ip_refuse(struct forwarder *fw, struct packet *packet, const struct group *group);

/* RFC 3032 section 2.4.1: one less than came in, however many labels were popped. */
static inline uint32_t ip_ttl_in(uint32_t header_ttl, uint32_t carried)
{
	return (carried & FILL_TTL_CARRIED) != 0 ? lse_ttl(carried) : header_ttl;
}

static inline uint32_t ip_fill(uint32_t hash, uint32_t tc, uint32_t ttl)
{
	return entropy_label(hash) << LSE_LABEL_SHIFT | tc << LSE_TC_SHIFT | LSE_BOTTOM | ttl;
}

/* The first ports of a packet without options, or 0 where the frame ends before them. */
static inline uint32_t ip_load_ports(const struct packet *packet, uint32_t header_size)
{
	return likely(packet->size >= header_size + PORTS_SIZE)
		       ? load_raw32(packet->header + header_size)
		       : 0;
}

void ip_trace(const struct forwarder *fw, const struct packet *packet, enum ip_family family,
	      uint32_t match, uint32_t rule);

/* Give each packet of the lane its way out. */
static __rte_always_inline void ip_route(struct forwarder *fw, enum ip_family family,
					 struct ip_findings *found)
{
	const struct snapshot *snapshot = fw->snapshot;
	const struct leaf *leaves = snapshot->leaves;
	const struct cow_array targets = snapshot->targets;
	const struct cow_vector *selectors = snapshot->selectors;
	const bool features = snapshot->features;
	const bool classified = snapshot->classifier != NULL && fw->origin != FRAME_GENERATED;
	const unsigned int count = fw->ip[family].count;

	if (unlikely(classified))
		features_classify(fw, family, found->rules);
	for (unsigned int i = 0; i < count; i++) {
		struct packet *packet = fw->ip[family].packets[i];
		const struct leaf *leaf = &leaves[fib_match_leaf(found->matches[i])];
		const struct group *group = cow_array_get(targets, leaf->target);
		uint32_t hash = found->hashes[i];

		if (likely(found->sizes[i] != 0)) {
			packet->size = found->sizes[i];
			packet->fill = found->fills[i];
		} else if (ip_examine(fw, packet, family, found->matches[i], group)) {
			hash = packet->hash;
		} else {
			continue;
		}
		packet->service_label = leaf->service_label;
		if (tracing(fw) != NULL)
			ip_trace(fw, packet, family, found->matches[i],
				 classified ? found->rules[i] : 0);
		if (unlikely(features)) {
			packet->hash = hash;
			group = features_route(fw, packet, family, group,
					       classified ? found->rules[i] : 0);
		}
		if (unlikely(!group_forwards(group))) {
			ip_refuse(fw, packet, group);
			continue;
		}
		packet->rewrite = group_pick(selectors, group, hash);
		store_raw32(packet->header + (family == IP_V4 ? IPV4_TTL_AT : IPV6_LENGTH_AT),
			    found->ttl_words[i]);
	}
}
