/* Stage 4 for IPv4: validate, hash and look up. */
#pragma once

#include "dataplane/datapath/ip_input.h"

/* A quick superset of the addresses that are not forwarded. `address` is in wire order. */
static inline simd_int ipv4_may_be_special(simd_uint address)
{
	const simd_uint first = simd_first_byte(address);

	/* One less than 0 is 255 here, so the first test finds 0 and all from 224 on. */
	return ((simd_int)((first - 1) & 0xff) > 222) | (first == 127) |
	       ((address & htobe32(0xffff0000)) == htobe32(0xa9fe0000));
}

/* ip_flow_hash() goes by the packet that an error quotes. Echoes are of type 0 and 8. */
static inline simd_int ipv4_may_be_icmp_error(simd_uint protocol, simd_uint first_word)
{
	return (protocol == IPPROTO_ICMP) & ~((first_word & htobe32(0xf7000000)) == 0);
}

/* SIMD_LANES rows from row `i` on. */
static __rte_always_inline void ipv4_examine_rows(const struct forwarder *fw, size_t i,
						  const struct hash_settings *settings,
						  struct ip_findings *found, uint32_t *destinations)
{
	const struct ip_worklist *waiting = &fw->ip[IP_V4];
	const struct packet_head *by_packet = fw->head;
	const void *heads[SIMD_LANES];
	simd_uint columns[2 * QUAD_LANES];

	FORGET_ORIGIN(by_packet);
	LANE_FOREACH (lane)
		heads[lane] = &by_packet[waiting->list.packets[i + lane]];
	simd_load_columns(columns, heads, 0);
	simd_load_columns(columns + QUAD_LANES, heads, QUAD_LANES * sizeof(uint32_t));

	const simd_uint *words = columns + offsetof(struct packet_head, words) / sizeof(uint32_t);
	const simd_uint *addresses = &words[IPV4_SRC_AT / sizeof(uint32_t)];
	const simd_uint ports = words[IPV4_HEADER_SIZE / sizeof(uint32_t)];
	const simd_uint first = simd_swap(words[0]);
	const simd_uint third = simd_swap(words[2]);
	const simd_uint size = first & 0xffff;
	const simd_uint protocol = third >> 16 & 0xff;
	const simd_uint ttl = ip_ttls_in(third >> 24, simd_load(&waiting->carried_ttls[i]));
	const simd_int whole = (words[1] & htobe32(IPV4_FRAGMENT_MASK)) == 0;
	const simd_uint hash = hash_flows(
		settings->seed, protocol << LABEL_BITS, addresses, 2,
		ports & settings->port_mask & (simd_uint)(whole & PROTOCOL_HAS_PORTS(protocol)));
	const simd_uint sum = sum_halves(words[0]) + sum_halves(words[1]) + sum_halves(words[2]) +
			      sum_halves(addresses[0]) + sum_halves(addresses[1]);
	/* Ten halves carry less than 2^16, so one fold tells whether they add up to all ones. */
	const simd_int sound = (first >> 24 == 0x45) & (sum_halves(sum) == 0xffff) &
			       ip_has_ports_and_lives(size, IPV4_HEADER_SIZE, ttl);
	const simd_int special = ipv4_may_be_special(addresses[0]) |
				 ipv4_may_be_special(addresses[1]) |
				 ipv4_may_be_icmp_error(protocol, ports);
	const simd_uint ttl_out = (ttl - 1) & LSE_TTL_MASK;

	simd_store(&destinations[i], addresses[1]);
	simd_store(&found->hashes[i], hash);
	simd_store(&found->fills_be[i], ip_fills_be(hash, first >> 21 & 7, ttl_out));
	simd_store(&found->sizes[i], size | (simd_uint)(~sound | special));
	simd_store(&found->ttl_words[i], ipv4_ttl_words(third, ttl_out));
}

STAGE void ipv4_examine(const struct forwarder *fw, struct ip_findings *found,
			uint32_t *destinations)
{
	const struct hash_settings settings = hash_settings_of(&fw->snapshot->settings);
	const size_t count = fw->ip[IP_V4].list.count;

	for (size_t i = 0; i < count; i += SIMD_LANES)
		ipv4_examine_rows(fw, i, &settings, found, destinations);
}

STAGE void ipv4_input(struct forwarder *fw)
{
	uint32_t destinations[BURST_MAX] __rte_cache_aligned;
	struct ip_findings found;

	ipv4_examine(fw, &found, destinations);
	ip_look_up(fw, IP_V4, destinations, sizeof(*destinations), found.matches);
	ip_route(fw, IP_V4, &found);
}
