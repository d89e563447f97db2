/* Stage 3 for IPv6: validate, hash, look up, and choose a path. */
#pragma once

#include "dataplane/datapath/ip_input.h"

#define IPV6_ADDRESS_WORDS (IP_ADDRESS_SIZE / sizeof(uint32_t))

/* The header in wire order, and what else the vector loop needs. Its size is a power of two. */
struct ipv6_row {
	uint32_t version_class_flow;
	uint32_t length_next_hops;
	uint32_t addresses[2 * IPV6_ADDRESS_WORDS];
	uint32_t ports;
	uint32_t size;
	uint32_t carried;
} __rte_aligned(64);

/* A quick superset of the addresses that are not forwarded, given their first word. */
static inline uint32_t ipv6_may_be_special(uint32_t word)
{
	return (word == 0) | (word >> 24 >= 0xfe);
}

static inline void ipv6_examine_rows(const struct ipv6_row *restrict rows, unsigned int count,
				     uint32_t seed, uint32_t port_mask,
				     struct ip_findings *restrict found)
{
	for (size_t i = 0; i < count; i++) {
		const struct ipv6_row *row = &rows[i];
		uint32_t first = be32toh(row->version_class_flow);
		uint32_t second = be32toh(row->length_next_hops);
		uint32_t size = IPV6_HEADER_SIZE + (second >> 16);
		uint32_t protocol = second >> 8 & 0xff;
		uint32_t ttl = ip_ttl_in(second & 0xff, row->carried);
		uint32_t hash =
			hash_flow(seed, protocol, first & IPV6_FLOW_LABEL_MASK, row->addresses,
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

STAGE void ipv6_input(struct forwarder *fw)
{
	const struct settings *settings = &fw->snapshot->settings;
	const struct lane *lane = &fw->ip[IP_V6];
	const unsigned int count = lane->count;
	const unsigned int padded = RTE_ALIGN_CEIL(count, ROWS_PER_VECTOR);
	struct ipv6_row rows[BURST_MAX];
	struct ip_findings found;

	for (unsigned int i = 0; i < count; i++) {
		const struct packet *packet = lane->packets[i];

		memcpy(&rows[i], packet->header, IPV6_HEADER_SIZE);
		rows[i].ports = ip_load_ports(packet, IPV6_HEADER_SIZE);
		rows[i].size = packet->size;
		rows[i].carried = packet->fill;
	}
	for (unsigned int i = count; i < padded; i++)
		rows[i] = rows[0];
	fib_lookup(&fw->snapshot->fibs[IP_V6], IP_V6,
		   (const uint8_t *)&rows->addresses[IPV6_ADDRESS_WORDS], sizeof(*rows),
		   found.matches, count);
	ipv6_examine_rows(rows, padded, settings->hash_seed, -(uint32_t)settings->hash_ports,
			  &found);
	ip_route(fw, IP_V6, &found);
}
