/* ICMP and ICMPv6 messages, as IP packets. */
#pragma once

#include "daemon/slowpath/packet.h"

#define ICMP_ERROR_SIZE_MAX IPV6_MTU_MIN
#define ICMP_HEADER_SIZE 8
#define ICMP_ECHO_HEAD_SIZE_MAX (IPV6_HEADER_SIZE + ICMP_HEADER_SIZE)

enum icmp_cause {
	CAUSE_TTL_EXPIRED,
	CAUSE_TOO_BIG,
	CAUSE_NO_ROUTE,
	CAUSE_NO_NEIGHBOR,
	CAUSE_NO_LISTENER,
};

struct icmp_error {
	enum icmp_cause cause;
	uint16_t mtu;	  /* for CAUSE_TOO_BIG */
	bool quote_stack; /* the packet's labels are those that it arrived with */
	struct ip_address source;
	size_t size_max; /* of the whole error; its family's limit applies too */
};

/* The rules of RFC 1812 section 4.3.2.7 and RFC 4443 section 2.4 that need only the IP packet. */
bool icmp_error_is_allowed(const struct parsed_packet *packet, enum icmp_cause cause);

/* Returns the size, or 0 if not even the shortest quote fits. */
size_t icmp_write_error(uint8_t out[ICMP_ERROR_SIZE_MAX], const struct parsed_packet *packet,
			const struct icmp_error *error);

bool icmp_is_echo_request(const struct parsed_packet *packet);

/* Writes the IP and ICMP headers, and returns their size. The request's data goes after them. */
size_t icmp_write_echo_reply(uint8_t out[ICMP_ECHO_HEAD_SIZE_MAX],
			     const struct parsed_packet *request);

/* Copy a stack for an error to travel under, with fresh TTLs (RFC 3032 section 2.3.2). */
void icmp_write_onward_stack(uint8_t *out, const uint8_t *stack, size_t size);
