/* ICMP and ICMPv6 messages, as IP packets. */
#pragma once

#include "daemon/slowpath/packet.h"

#define ICMP_ERROR_SIZE_MAX IPV6_MTU_MIN
#define ICMP_HEADER_SIZE 8
#define ICMP_ECHO_HEAD_SIZE_MAX (IPV6_HEADER_SIZE + ICMP_HEADER_SIZE)

/* RFC 4884 sections 4 and 7, and RFC 4950 section 5. */
#define EXTENDED_QUOTE_SIZE 128
#define EXTENSION_HEADER_SIZE 4
#define EXTENSION_VERSION 2
#define OBJECT_HEADER_SIZE 4
#define OBJECT_CLASS_MPLS 1
#define OBJECT_TYPE_INCOMING_STACK 1

enum icmp_cause {
	CAUSE_TTL_EXPIRED,
	CAUSE_TOO_BIG,
	CAUSE_NO_ROUTE,
	CAUSE_NO_NEIGHBOR,
	CAUSE_BEYOND_SCOPE, /* IPv6 only: the source is link-local, and the destination is not */
	CAUSE_NO_LISTENER,
	CAUSE_NO_PROTOCOL,
};

struct icmp_error {
	enum icmp_cause cause;
	uint16_t mtu;	  /* for CAUSE_TOO_BIG */
	bool quote_stack; /* the packet's labels are those that it arrived with */
	struct ip_address source;
	size_t size_max; /* of the whole error; its family's limit applies too */
};

/* Whether the packet is an ICMP error or a redirect, or is too short to tell. */
bool icmp_may_be_an_error(const struct parsed_packet *packet);

/* The rules of RFC 1812 section 4.3.2.7 and RFC 4443 section 2.4 that need only the IP packet. */
bool icmp_error_is_allowed(const struct parsed_packet *packet, enum icmp_cause cause);

/* Returns the size, or 0 if not even the shortest quote fits. */
size_t icmp_write_error(uint8_t out[ICMP_ERROR_SIZE_MAX], const struct parsed_packet *packet,
			const struct icmp_error *error);

bool icmp_is_echo_request(const struct parsed_packet *packet);

/* Writes the IP and ICMP headers, and returns their size. The request's data goes after them. */
size_t icmp_write_echo_reply(uint8_t out[ICMP_ECHO_HEAD_SIZE_MAX],
			     const struct parsed_packet *request);
