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

	/* The header of `protocol` and what follows it. A fragment's has a size of 0. */
	const uint8_t *payload;
	uint32_t payload_size;
	const uint8_t *authentication; /* an AH among IPv6's extension headers, or NULL */
};

/* A macro, so that it also serves vectors. */
#define PROTOCOL_HAS_PORTS(protocol)                                      \
	(((protocol) == IPPROTO_TCP) | ((protocol) == IPPROTO_UDP) |      \
	 ((protocol) == IPPROTO_SCTP) | ((protocol) == IPPROTO_UDPLITE) | \
	 ((protocol) == IPPROTO_DCCP))

#define PROTOCOL_L2TP 115
#define UDP_PORT_L2TP 1701
#define UDP_PORT_GTP_U 2152
#define UDP_PORT_IPSEC 4500

/* A quick superset of the packets that ip_tunnel_id() knows. `ports` is in wire order. */
static inline bool ip_may_be_tunnel(uint32_t protocol, uint32_t ports)
{
	uint32_t src = be32toh(ports) >> 16;
	uint32_t dst = be32toh(ports) & 0xffff;

	if (protocol != IPPROTO_UDP)
		return protocol != IPPROTO_TCP;
	return dst == UDP_PORT_GTP_U || src == UDP_PORT_IPSEC || dst == UDP_PORT_IPSEC ||
	       src == UDP_PORT_L2TP || dst == UDP_PORT_L2TP;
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

/* What tells a tunnel from others between the same two addresses. False if the packet is of none.
 */
bool ip_tunnel_id(const struct ip_flow *flow, const struct settings *settings, uint32_t *id);

/* Of the addresses, protocol, ports and flow label alone, as far as the settings let them count. */
uint32_t ip_flow_hash_header(const struct ip_flow *flow, const struct settings *settings,
			     uint32_t seed);

/* The same with the tunnel; for an ICMP error, of the flow that it is about. `trace` may be NULL.
 */
uint32_t ip_flow_hash(const struct ip_flow *flow, const struct settings *settings, uint32_t seed,
		      struct trace *trace);
