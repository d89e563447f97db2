/*
 * The fields that tell tunnels between the same two addresses apart, for `hash_tunnels`. Each is
 * the same in all packets of a tunnel, so a tunnel keeps its order; sequence numbers never count.
 */
#include "dataplane/datapath/ip_flow.h"
#include "net/headers.h"

/* 3GPP TS 29.281 section 5.1: the top three bits are the version, 1. */
#define GTP_VERSION_SHIFT 5
#define GTP_TEID_AT 4

/* RFC 4302 section 2. */
#define AH_SPI_AT 4

/* RFC 2784, RFC 2890, and RFC 1701 for the routing bit. */
#define GRE_HAS_CHECKSUM_OR_ROUTING 0xc000
#define GRE_HAS_KEY 0x2000
#define GRE_VERSION_MASK 0x0007
#define GRE_VERSION_PPTP 1

/* RFC 3931 section 4.1.2.1: over UDP, a data message has T clear and version 3. */
#define L2TP_TYPE_AND_VERSION 0x800f
#define L2TP_DATA_VERSION_3 0x0003
#define L2TP_UDP_SESSION_AT 4

static bool read_word(const struct ip_flow *flow, uint32_t offset, uint32_t *id)
{
	if (flow->payload_size < offset + sizeof(*id))
		return false;
	*id = load_be32(flow->payload + offset);
	return true;
}

static bool read_gre(const struct ip_flow *flow, uint32_t *id)
{
	uint32_t first;

	if (!read_word(flow, 0, &first))
		return false;

	uint16_t flags = first >> 16;

	if ((flags & GRE_HAS_KEY) == 0 ||
	    !read_word(flow, flags & GRE_HAS_CHECKSUM_OR_ROUTING ? 8 : 4, id))
		return false;
	/* RFC 2637 section 4.1: PPTP puts each packet's length in the key's upper half. */
	if ((flags & GRE_VERSION_MASK) == GRE_VERSION_PPTP)
		*id &= 0xffff;
	return true;
}

static bool read_udp(const struct ip_flow *flow, uint32_t *id)
{
	uint16_t src = be32toh(flow->ports) >> 16;
	uint16_t dst = be32toh(flow->ports) & 0xffff;
	uint32_t first;

	if (!read_word(flow, UDP_HEADER_SIZE, &first))
		return false;
	if (dst == UDP_PORT_GTP_U)
		return first >> 24 >> GTP_VERSION_SHIFT == 1 &&
		       read_word(flow, UDP_HEADER_SIZE + GTP_TEID_AT, id);
	/* RFC 3948 section 2: the first word is an SPI, or 0 for IKE. */
	if (src == UDP_PORT_IPSEC || dst == UDP_PORT_IPSEC)
		return first != 0 && read_word(flow, UDP_HEADER_SIZE, id);
	if (src == UDP_PORT_L2TP || dst == UDP_PORT_L2TP)
		return (first >> 16 & L2TP_TYPE_AND_VERSION) == L2TP_DATA_VERSION_3 &&
		       read_word(flow, UDP_HEADER_SIZE + L2TP_UDP_SESSION_AT, id);
	return false;
}

/* One level only, so that the work on a packet is bounded. */
static bool read_inner_flow(const struct ip_flow *flow, const struct settings *settings,
			    uint32_t *id)
{
	struct ip_flow inner;

	if (!ip_flow_guess(&inner, flow->payload, flow->payload_size) ||
	    inner.family != (flow->protocol == IPPROTO_IPIP ? IP_V4 : IP_V6))
		return false;
	*id = ip_flow_hash_header(&inner, settings, 0);
	return true;
}

bool ip_tunnel_id(const struct ip_flow *flow, const struct settings *settings, uint32_t *id)
{
	/* Only the first fragment holds the field, and all of a datagram must take one path. */
	if (flow->payload_size == 0)
		return false;
	if (flow->authentication != NULL) {
		*id = load_be32(flow->authentication + AH_SPI_AT);
		return true;
	}
	switch (flow->protocol) {
	case IPPROTO_UDP:
		return read_udp(flow, id);
	case IPPROTO_ESP:
	case PROTOCOL_L2TP:
		return read_word(flow, 0, id);
	case IPPROTO_AH:
		return read_word(flow, AH_SPI_AT, id);
	case IPPROTO_GRE:
		return read_gre(flow, id);
	case IPPROTO_IPIP:
	case IPPROTO_IPV6:
		return read_inner_flow(flow, settings, id);
	default:
		return false;
	}
}
