/* Reading and writing headers as plain bytes, at any alignment. None of this needs EAL. */
#pragma once

#include <netinet/in.h>
#include <stddef.h>

#include "net/headers.h"
#include "snapshot/ports.h"

#define IPV6_FRAGMENT_HEADER_SIZE 8
#define OWN_TTL 255

/* The IP precedence of what keeps the network running, and so its 802.1p priority. */
#define PRIORITY_CONTROL 6

/* The parts of a frame. The pointers lead into the frame itself. */
struct parsed_packet {
	const uint8_t *frame;
	size_t size;
	size_t link_size;
	uint16_t ethertype;
	const uint8_t *stack;
	size_t stack_size;

	/* NULL unless a whole, well-formed IP packet follows; the rest is set only with it. */
	const uint8_t *ip;
	size_t ip_size;
	enum ip_family family;
	struct ip_address src;
	struct ip_address dst;
	uint8_t ttl;
	bool dont_fragment;
	bool is_fragment;
	bool is_later_fragment;
	size_t fragment_header_at; /* from `ip`; 0 if there is no IPv6 fragment header */
	uint8_t protocol;
	size_t protocol_at;	/* from `ip`: the IPv6 "next header" field that holds `protocol` */
	const uint8_t *payload; /* after options and extension headers */
	size_t payload_size;
};

/* `link_size` is at least an Ethernet header, and at most `size`. */
void packet_parse(struct parsed_packet *packet, const uint8_t *frame, size_t size,
		  size_t link_size);

/* The bytes that follow the IP packet in its frame. */
static inline size_t packet_trailer_size(const struct parsed_packet *packet)
{
	return packet->frame + packet->size - (packet->ip + packet->ip_size);
}

static inline uint8_t icmp_protocol(enum ip_family family)
{
	return family == IP_V4 ? IPPROTO_ICMP : IPPROTO_ICMPV6;
}

static inline uint16_t ethertype_of_family(enum ip_family family)
{
	return family == IP_V4 ? ETHERTYPE_IP : ETHERTYPE_IPV6;
}

static inline size_t ip_header_size(enum ip_family family)
{
	return family == IP_V4 ? IPV4_HEADER_SIZE : IPV6_HEADER_SIZE;
}

/* The initial sum for an ICMP checksum: the pseudo-header's for IPv6, and 0 for IPv4. */
uint32_t checksum_icmp_start(const struct ip_address *src, const struct ip_address *dst,
			     size_t size);

/* Whether the packet is one whole ICMP message of its family, with a correct checksum. */
bool packet_is_valid_icmp(const struct parsed_packet *packet);

/* The same for a UDP datagram. */
bool packet_is_valid_udp(const struct parsed_packet *packet);

void ipv4_set_checksum(uint8_t *header, size_t size);

struct ip_fields {
	const struct ip_address *src;
	const struct ip_address *dst;
	uint8_t protocol;
	uint8_t traffic_class;
	uint8_t ttl;
	bool dont_fragment;
};

/* Returns the place of the payload. */
uint8_t *write_ip_header(uint8_t *out, const struct ip_fields *ip, size_t payload_size);

/* The IP header of an ICMP message of `size` bytes. Returns the place of the message. */
uint8_t *write_icmp_ip_header(uint8_t *out, const struct ip_address *src,
			      const struct ip_address *dst, uint8_t traffic_class, size_t size);

/* An Ethernet header from `port`, with its tags and, if it wants one, a PCP. Returns the size. */
size_t write_link_header(uint8_t *out, const struct port *port, const uint8_t *dst_mac,
			 uint16_t ethertype, unsigned int priority);
