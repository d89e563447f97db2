/* The ICMP echo requests that the router sends, and the messages that answer them. */
#pragma once

#include "daemon/slowpath/packet.h"

struct echo_answer {
	uint16_t sequence;
	bool is_reply; /* if not, it is an error that quotes the request */
	uint8_t type;
	uint8_t code;
	uint32_t mtu;	      /* of "too big"; otherwise 0 */
	const uint8_t *stack; /* the labels that the request came with (RFC 4950), in the packet */
	size_t stack_size;
};

/* Write an IP packet of `size` bytes, which are at least its IP and ICMP headers. */
void echo_write_request(uint8_t *out, size_t size, const struct ip_fields *ip, uint16_t identifier,
			uint16_t sequence);

bool echo_is_request_with(const struct parsed_packet *packet, uint16_t identifier);

/* False unless the packet is a valid answer to a request with this identifier. */
bool echo_parse_answer(const struct parsed_packet *packet, uint16_t identifier,
		       struct echo_answer *answer);
