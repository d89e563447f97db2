/* Stage 3 for IPv6: validate, hash and look up. */
#pragma once

#include "dataplane/datapath/ip_input.h"

/* A quick superset of the addresses that are not forwarded, given their first word. */
static inline uint32_t ipv6_may_be_special(uint32_t word)
{
	return (word == 0) | (word >> 24 >= 0xfe);
}

static inline void ipv6_examine_rows(const struct ipv6_row *restrict rows, size_t count,
				     uint32_t seed, uint32_t port_mask, uint32_t flow_label_mask,
				     struct ip_findings *restrict found)
{
	for (size_t i = 0; i < count; i++) {
		const struct ipv6_row *row = &rows[i];
		uint32_t first = be32toh(row->version_class_flow);
		uint32_t second = be32toh(row->length_next_hops);
		uint32_t size = IPV6_HEADER_SIZE + (second >> 16);
		uint32_t protocol = second >> 8 & 0xff;
		uint32_t ttl = ip_ttl_in(second & 0xff, row->carried);
		uint32_t hash = hash_flow(seed, protocol, first & flow_label_mask, row->addresses,
					  RTE_DIM(row->addresses), row->ports & port_mask);
		/* Any other next header may be an extension header. */
		uint32_t doubt = (first >> 28 != 6) | (size < IPV6_HEADER_SIZE + PORTS_SIZE) |
				 (size > row->size) | (protocol_has_ports(protocol) ^ 1) |
				 (ttl <= 1) | ipv6_may_be_special(be32toh(row->addresses[0])) |
				 ipv6_may_be_special(be32toh(row->addresses[IPV6_ADDRESS_WORDS]));

		ttl = (ttl - 1) & LSE_TTL_MASK;
		found->hashes[i] = hash;
		found->fills[i] = ip_fill(hash, first >> 25 & 7, ttl);
		found->sizes[i] = doubt != 0 ? 0 : size;
		found->ttl_words[i] = htobe32((second & ~0xffU) | ttl);
	}
}

/* With `hash_tunnels`, ip_examine() has to look into the packets that may be tunnels. */
static inline void ipv6_single_out_tunnels(const struct ipv6_row *restrict rows, size_t count,
					   uint32_t *restrict sizes)
{
	for (size_t i = 0; i < count; i++)
		sizes[i] &= ip_may_be_tunnel(be32toh(rows[i].length_next_hops) >> 8 & 0xff,
					     rows[i].ports) -
			    1;
}

STAGE void ipv6_input(struct forwarder *fw)
{
	const struct settings *settings = &fw->snapshot->settings;
	const size_t padded = RTE_ALIGN_CEIL(fw->ip[IP_V6].count, SIMD_LANES_MAX);
	const struct ipv6_row *rows = fw->ipv6_rows;
	struct ip_findings found;

	ip_look_up(fw, IP_V6, &rows->addresses[IPV6_ADDRESS_WORDS], sizeof(*rows), found.matches);
	ipv6_examine_rows(rows, padded, settings->hash_seed, -(uint32_t)settings->hash_ports,
			  settings->hash_flow_label ? IPV6_FLOW_LABEL_MASK : 0, &found);
	if (unlikely(settings->hash_tunnels))
		ipv6_single_out_tunnels(rows, padded, found.sizes);
	ip_route(fw, IP_V6, &found);
}
