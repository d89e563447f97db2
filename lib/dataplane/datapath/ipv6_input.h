/* Stage 3 for IPv6: validate, hash and look up. */
#pragma once

#include "dataplane/datapath/ip_input.h"

/* A quick superset of the addresses that are not forwarded, given their first word in wire order.
 */
static inline simd_int ipv6_may_be_special(simd_uint word)
{
	return (word == 0) | ((word & htobe32(0xfe000000)) == htobe32(0xfe000000));
}

/* SIMD_LANES rows from row `i` on. */
static __rte_always_inline void ipv6_examine_rows(const struct ipv6_row *rows, size_t i,
						  const struct hash_settings *settings,
						  struct ip_findings *found)
{
	simd_uint words[sizeof(*rows) / sizeof(uint32_t)];

#pragma GCC unroll 4
	for (size_t word = 0; word < RTE_DIM(words); word += QUAD_LANES)
		simd_load_columns(words + word, (const uint32_t *)&rows[i] + word, sizeof(*rows));

	const simd_uint *addresses = &COLUMN(words, struct ipv6_row, addresses);
	const simd_uint first = simd_swap(words[0]);
	const simd_uint second = simd_swap(words[1]);
	const simd_uint size = IPV6_HEADER_SIZE + (second >> 16);
	const simd_uint protocol = second >> 8 & 0xff;
	const simd_uint ttl = ip_ttls_in(second & 0xff, COLUMN(words, struct ipv6_row, origin));
	const simd_uint ttl_out = (ttl - 1) & LSE_TTL_MASK;
	const simd_uint hash = hash_flows(
		settings->seed, protocol << LABEL_BITS | (first & settings->flow_label_mask),
		addresses, RTE_DIM(rows->addresses),
		COLUMN(words, struct ipv6_row, ports) & settings->port_mask);
	/* A next header without ports may be an extension header. */
	const simd_int sound = (first >> 28 == 6) & PROTOCOL_HAS_PORTS(protocol) &
			       ip_fits_and_lives(size, IPV6_HEADER_SIZE,
						 COLUMN(words, struct ipv6_row, size), ttl);
	const simd_int special = ipv6_may_be_special(addresses[0]) |
				 ipv6_may_be_special(addresses[IPV6_ADDRESS_WORDS]);

	simd_store(&found->hashes[i], hash);
	simd_store(&found->fills_be[i], ip_fills_be(hash, first >> 25 & 7, ttl_out));
	simd_store(&found->sizes[i], size & (simd_uint)(sound & ~special));
	simd_store(&found->ttl_words[i], simd_swap((second & ~0xffU) | ttl_out));
}

/* With `hash_tunnels`, ip_examine() has to look into the packets that may be tunnels. */
static inline void ipv6_single_out_tunnels(const struct ipv6_row *rows, size_t count,
					   uint32_t *sizes)
{
	for (size_t i = 0; i < count; i++)
		if (ip_may_be_tunnel(((const uint8_t *)&rows[i])[IPV6_NEXT_HEADER_AT],
				     rows[i].ports))
			sizes[i] = 0;
}

STAGE void ipv6_input(struct forwarder *fw)
{
	const struct hash_settings settings = hash_settings_of(&fw->snapshot->settings);
	const size_t count = fw->row_counts[IP_V6];
	const struct ipv6_row *rows = fw->ipv6_rows;
	struct ip_findings found;

	ip_look_up(fw, IP_V6, &rows->addresses[IPV6_ADDRESS_WORDS], sizeof(*rows), found.matches);
	for (size_t i = 0; i < count; i += SIMD_LANES)
		ipv6_examine_rows(rows, i, &settings, &found);
	if (unlikely(fw->snapshot->settings.hash_tunnels))
		ipv6_single_out_tunnels(rows, count, found.sizes);
	ip_route(fw, IP_V6, &found);
}
