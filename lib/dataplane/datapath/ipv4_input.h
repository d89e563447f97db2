/* Stage 3 for IPv4: validate, hash, look up, and choose a path. */
#pragma once

#include "dataplane/datapath/ip_input.h"

/* The header in wire order, and what else the vector loop needs. */
struct ipv4_row {
	uint32_t version_tos_length;
	uint32_t id_fragment;
	uint32_t ttl_protocol_checksum;
	uint32_t addresses[2];
	uint32_t ports;
	uint32_t size;
	uint32_t carried;
};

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

static inline void ipv4_examine_rows(const struct ipv4_row *restrict rows, unsigned int count,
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
				 ipv4_may_be_special(be32toh(row->addresses[0])) |
				 ipv4_may_be_special(be32toh(row->addresses[1]));

		ttl = (ttl - 1) & LSE_TTL_MASK;
		found->hashes[i] = hash;
		found->fills[i] = ip_fill(hash, first >> 21 & 7, ttl);
		found->sizes[i] = doubt != 0 ? 0 : size;
		found->ttl_words[i] = htobe32(ipv4_word_with_ttl(third, ttl));
	}
}

STAGE void ipv4_input(struct forwarder *fw)
{
	const struct settings *settings = &fw->snapshot->settings;
	const struct lane *lane = &fw->ip[IP_V4];
	const unsigned int count = lane->count;
	const unsigned int padded = RTE_ALIGN_CEIL(count, ROWS_PER_VECTOR);
	struct ipv4_row rows[BURST_MAX] __rte_cache_aligned;
	struct ip_findings found;

	for (unsigned int i = 0; i < count; i++) {
		const struct packet *packet = lane->packets[i];

		memcpy(&rows[i], packet->header, IPV4_HEADER_SIZE);
		rows[i].ports = ip_load_ports(packet, IPV4_HEADER_SIZE);
		rows[i].size = packet->size;
		rows[i].carried = packet->fill;
	}
	for (unsigned int i = count; i < padded; i++)
		rows[i] = rows[0];
	fib_lookup(&fw->snapshot->fibs[IP_V4], IP_V4, (const uint8_t *)&rows->addresses[1],
		   sizeof(*rows), found.matches, count);
	ipv4_examine_rows(rows, padded, settings->hash_seed, -(uint32_t)settings->hash_ports,
			  &found);
	ip_route(fw, IP_V4, &found);
}
