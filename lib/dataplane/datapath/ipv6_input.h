/* Stage 4 for IPv6: validate, hash and look up. */
#pragma once

#include "dataplane/datapath/ip_input.h"

#define IPV6_ADDRESS_WORDS (IP_ADDRESS_SIZE / sizeof(uint32_t))

/* A copy of a packet's fixed header and ports, since those do not fit in its `head`. */
struct ipv6_row {
	uint32_t words[3 * QUAD_LANES];
};

/* The packet has a whole fixed header, which may be all that it has. */
static inline void ipv6_row_fill(struct ipv6_row *row, const uint8_t *header, uint32_t size)
{
	if (likely(size >= IPV6_HEADER_SIZE + PORTS_SIZE))
		memcpy(row, header, IPV6_HEADER_SIZE + PORTS_SIZE);
	else
		memcpy(row, header, IPV6_HEADER_SIZE);
}

/* A quick superset of the addresses that are not forwarded, given their first word in wire order.
 */
static inline simd_int ipv6_may_be_special(simd_uint word)
{
	return (word == 0) | ((word & htobe32(0xfe000000)) == htobe32(0xfe000000));
}

/* SIMD_LANES rows from row `i` on. */
static __rte_always_inline void ipv6_examine_rows(const struct ipv6_row *rows,
						  const uint32_t *carried_ttls, size_t i,
						  const struct hash_settings *settings,
						  struct ip_findings *found)
{
	const void *sources[SIMD_LANES];
	simd_uint words[RTE_DIM(rows->words)];

	LANE_FOREACH (lane)
		sources[lane] = &rows[i + lane];
#pragma GCC unroll 4
	for (size_t word = 0; word < RTE_DIM(words); word += QUAD_LANES)
		simd_load_columns(words + word, sources, word * sizeof(uint32_t));

	const simd_uint *addresses = &words[IPV6_SRC_AT / sizeof(uint32_t)];
	const simd_uint ports = words[IPV6_HEADER_SIZE / sizeof(uint32_t)];
	const simd_uint first = simd_swap(words[0]);
	const simd_uint second = simd_swap(words[1]);
	const simd_uint size = IPV6_HEADER_SIZE + (second >> 16);
	const simd_uint protocol = second >> 8 & 0xff;
	const simd_uint ttl = ip_ttls_in(second & 0xff, simd_load(&carried_ttls[i]));
	const simd_uint ttl_out = (ttl - 1) & LSE_TTL_MASK;
	const simd_uint hash = hash_flows(
		settings->seed, protocol << LABEL_BITS | (first & settings->flow_label_mask),
		addresses, 2 * IPV6_ADDRESS_WORDS, ports & settings->port_mask);
	/* A next header without ports may be an extension header. */
	const simd_int sound = (first >> 28 == 6) & PROTOCOL_HAS_PORTS(protocol) &
			       ip_has_ports_and_lives(size, IPV6_HEADER_SIZE, ttl);
	const simd_int special = ipv6_may_be_special(addresses[0]) |
				 ipv6_may_be_special(addresses[IPV6_ADDRESS_WORDS]);

	simd_store(&found->hashes[i], hash);
	simd_store(&found->fills_be[i], ip_fills_be(hash, first >> 25 & 7, ttl_out));
	simd_store(&found->sizes[i], size | (simd_uint)(~sound | special));
	simd_store(&found->ttl_words[i], simd_swap((second & ~0xffU) | ttl_out));
}

STAGE void ipv6_input(struct forwarder *fw)
{
	const struct hash_settings settings = hash_settings_of(&fw->snapshot->settings);
	const struct ip_worklist *waiting = &fw->ip[IP_V6];
	const size_t count = waiting->list.count;
	struct ipv6_row rows[BURST_MAX] __rte_cache_aligned;
	struct ipv6_row *row = rows;
	struct ip_findings found;

	if (count == 0)
		return;
	WORKLIST_FOREACH (packet, &waiting->list)
		ipv6_row_fill(row++, fw->header[packet], fw->size[packet]);
	ip_look_up(fw, IP_V6, &rows->words[IPV6_DST_AT / sizeof(uint32_t)], sizeof(*rows),
		   found.matches);
	for (size_t i = 0; i < count; i += SIMD_LANES)
		ipv6_examine_rows(rows, waiting->carried_ttls, i, &settings, &found);
	ip_route(fw, IP_V6, &found);
}
