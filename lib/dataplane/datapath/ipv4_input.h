/* Stage 3 for IPv4: validate, hash and look up. */
#pragma once

#include "dataplane/datapath/ip_input.h"

static inline simd_uint sum_halves(simd_uint word)
{
	return (word & 0xffff) + (word >> 16);
}

/* A quick superset of the addresses that are not forwarded. `address` is in host order. */
static inline simd_int ipv4_may_be_special(simd_uint address)
{
	const simd_int first = (simd_int)(address >> 24);

	return (first == 0) | (first == 127) | (first > 223) | (address >> 16 == 0xa9fe);
}

/* ip_flow_hash() goes by the packet that an error quotes. Echoes are of type 0 and 8. */
static inline simd_int ipv4_may_be_icmp_error(simd_uint protocol, simd_uint first_word)
{
	return (protocol == IPPROTO_ICMP) & ~((first_word & htobe32(0xf7000000)) == 0);
}

/* SIMD_LANES rows from row `i` on. */
static __rte_always_inline void ipv4_examine_rows(const struct ipv4_row *rows, size_t i,
						  const struct hash_settings *settings,
						  struct ip_findings *found)
{
	simd_uint words[sizeof(*rows) / sizeof(uint32_t)];

	simd_load_columns(words, &rows[i].version_tos_length, sizeof(*rows));
	simd_load_columns(words + QUAD_LANES, &rows[i].addresses[1], sizeof(*rows));

	const simd_uint *addresses = &COLUMN(words, struct ipv4_row, addresses);
	const simd_uint ports = COLUMN(words, struct ipv4_row, ports);
	const simd_uint first = simd_swap(words[0]);
	const simd_uint third = simd_swap(words[2]);
	const simd_uint size = first & 0xffff;
	const simd_uint protocol = third >> 16 & 0xff;
	const simd_uint ttl = ip_ttls_in(third >> 24, COLUMN(words, struct ipv4_row, origin));
	const simd_int whole = (words[1] & htobe32(IPV4_FRAGMENT_MASK)) == 0;
	const simd_uint hash = hash_flows(
		settings->seed, protocol << LABEL_BITS, addresses, 2,
		ports & settings->port_mask & (simd_uint)(whole & PROTOCOL_HAS_PORTS(protocol)));
	const simd_uint sum = sum_halves(words[0]) + sum_halves(words[1]) + sum_halves(words[2]) +
			      sum_halves(addresses[0]) + sum_halves(addresses[1]);
	/* Ten halves carry less than 2^16, so one fold tells whether they add up to all ones. */
	const simd_int sound = (first >> 24 == 0x45) & (sum_halves(sum) == 0xffff) &
			       ip_fits_and_lives(size, IPV4_HEADER_SIZE,
						 COLUMN(words, struct ipv4_row, size), ttl);
	const simd_int special = ipv4_may_be_special(simd_swap(addresses[0])) |
				 ipv4_may_be_special(simd_swap(addresses[1])) |
				 ipv4_may_be_icmp_error(protocol, ports);

	/* RFC 1624, equation 3: the checksum follows the new TTL. */
	const simd_uint ttl_out = (ttl - 1) & LSE_TTL_MASK;
	const simd_uint upper = ttl_out << 8 | protocol;
	const simd_uint checksum = sum_halves(sum_halves(sum_halves(~third) + upper)) ^ 0xffff;

	simd_store(&found->hashes[i], hash);
	simd_store(&found->fills_be[i], ip_fills_be(hash, first >> 21 & 7, ttl_out));
	simd_store(&found->sizes[i], size & (simd_uint)(sound & ~special));
	simd_store(&found->ttl_words[i], simd_swap(upper << 16 | checksum));
}

/* With `hash_tunnels`, ip_examine() has to look into the packets that may be tunnels. */
static inline void ipv4_single_out_tunnels(const struct ipv4_row *rows, size_t count,
					   uint32_t *sizes)
{
	for (size_t i = 0; i < count; i++)
		if (ip_may_be_tunnel(((const uint8_t *)&rows[i])[IPV4_PROTOCOL_AT], rows[i].ports))
			sizes[i] = 0;
}

STAGE void ipv4_input(struct forwarder *fw)
{
	const struct hash_settings settings = hash_settings_of(&fw->snapshot->settings);
	const size_t count = fw->row_counts[IP_V4];
	const struct ipv4_row *rows = fw->ipv4_rows;
	struct ip_findings found;

	ip_look_up(fw, IP_V4, &rows->addresses[1], sizeof(*rows), found.matches);
	for (size_t i = 0; i < count; i += SIMD_LANES)
		ipv4_examine_rows(rows, i, &settings, &found);
	if (unlikely(fw->snapshot->settings.hash_tunnels))
		ipv4_single_out_tunnels(rows, count, found.sizes);
	ip_route(fw, IP_V4, &found);
}
