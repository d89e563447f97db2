/* What names the flow of an IP packet (RFC 7325 section 2.4.5.2), wherever it lies in a frame. */
#pragma once

#include <netinet/in.h>

#include "dataplane/datapath/trace.h"

struct ip_flow {
	enum ip_family family;
	const uint8_t *addresses; /* the source, then the destination */
	uint8_t protocol;	  /* past any IPv6 extension headers */
	uint8_t dscp;
	bool has_ports;
	uint32_t ports; /* both, in wire order; else 0 */
	uint32_t flow_label;
};

/* Without branches, so that it can be part of a vector loop. */
static inline uint32_t protocol_has_ports(uint32_t protocol)
{
	return (protocol == IPPROTO_TCP) | (protocol == IPPROTO_UDP) | (protocol == IPPROTO_SCTP) |
	       (protocol == IPPROTO_UDPLITE) | (protocol == IPPROTO_DCCP);
}

static inline unsigned int ip_address_size(enum ip_family family)
{
	return ip_family_bits(family) / 8;
}

/* Reads no more than `size` bytes, which hold at least the fixed header. */
void ip_flow_read(struct ip_flow *flow, enum ip_family family, const uint8_t *header,
		  uint32_t size);

/* The same for bytes of no known type. False if they do not look like IP. */
bool ip_flow_guess(struct ip_flow *flow, const uint8_t *header, uint32_t size);

/* `trace` may be NULL. */
uint32_t ip_flow_hash(const struct ip_flow *flow, const struct settings *settings, uint32_t seed,
		      struct trace *trace);
