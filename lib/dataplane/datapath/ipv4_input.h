/* Stage 3 for IPv4: validate, hash and look up. */
#pragma once

#include "dataplane/datapath/ip_input.h"

static inline uint32_t sum_halves(uint32_t word)
{
	return (word & 0xffff) + (word >> 16);
}

/* A quick superset of the addresses that are not forwarded. */
static inline uint32_t ipv4_may_be_special(uint32_t address)
{
	return (address == 0) | (address >> 24 == 127) | (address >> 16 == 0xa9fe) |
	       (address >> 24 >= 224);
}

/* ip_flow_hash() goes by the packet that an error quotes. Echoes are of type 0 and 8. */
static inline uint32_t ipv4_may_be_icmp_error(uint32_t protocol, uint32_t first_word)
{
	return (protocol == IPPROTO_ICMP) & ((first_word & htobe32(0xf7000000)) != 0);
}

static inline void ipv4_examine_rows(const struct ipv4_row *restrict rows, size_t count,
				     uint32_t seed, uint32_t port_mask,
				     struct ip_findings *restrict found)
{
	for (size_t i = 0; i < count; i++) {
		const struct ipv4_row *row = &rows[i];
		uint32_t first = be32toh(row->version_tos_length);
		uint32_t third = be32toh(row->ttl_protocol_checksum);
		uint32_t size = first & 0xffff;
		uint32_t protocol = third >> 16 & 0xff;
		uint32_t ttl = ip_ttl_in(third >> 24, row->carried);
		uint32_t whole = (be32toh(row->id_fragment) & IPV4_FRAGMENT_MASK) == 0;
		uint32_t ports = row->ports & port_mask & -(whole & protocol_has_ports(protocol));
		uint32_t hash = hash_flow(seed, protocol, 0, row->addresses, 2, ports);
		uint32_t sum = sum_halves(row->version_tos_length) + sum_halves(row->id_fragment) +
			       sum_halves(row->ttl_protocol_checksum) +
			       sum_halves(row->addresses[0]) + sum_halves(row->addresses[1]);
		uint32_t doubt = (first >> 24 != 0x45) | (size < IPV4_HEADER_SIZE + PORTS_SIZE) |
				 (size > row->size) | (checksum_fold(sum) != 0xffff) | (ttl <= 1) |
				 ipv4_may_be_icmp_error(protocol, row->ports) |
				 ipv4_may_be_special(be32toh(row->addresses[0])) |
				 ipv4_may_be_special(be32toh(row->addresses[1]));

		ttl = (ttl - 1) & LSE_TTL_MASK;
		found->hashes[i] = hash;
		found->fills[i] = ip_fill(hash, first >> 21 & 7, ttl);
		found->sizes[i] = doubt != 0 ? 0 : size;
		found->ttl_words[i] = htobe32(ipv4_word_with_ttl(third, ttl));
	}
}

/* With `hash_tunnels`, ip_examine() has to look into the packets that may be tunnels. */
static inline void ipv4_single_out_tunnels(const struct ipv4_row *restrict rows, size_t count,
					   uint32_t *restrict sizes)
{
	for (size_t i = 0; i < count; i++)
		sizes[i] &= ip_may_be_tunnel(be32toh(rows[i].ttl_protocol_checksum) >> 16 & 0xff,
					     rows[i].ports) -
			    1;
}

STAGE void ipv4_input(struct forwarder *fw)
{
	const struct settings *settings = &fw->snapshot->settings;
	const size_t padded = RTE_ALIGN_CEIL(fw->ip[IP_V4].count, SIMD_LANES_MAX);
	const struct ipv4_row *rows = fw->ipv4_rows;
	struct ip_findings found;

	ip_look_up(fw, IP_V4, &rows->addresses[1], sizeof(*rows), found.matches);
	ipv4_examine_rows(rows, padded, settings->hash_seed, -(uint32_t)settings->hash_ports,
			  &found);
	if (unlikely(settings->hash_tunnels))
		ipv4_single_out_tunnels(rows, padded, found.sizes);
	ip_route(fw, IP_V4, &found);
}
