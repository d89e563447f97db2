#include "dataplane/datapath/ip_flow.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>
#include <sys/param.h>

#include "net/flow_hash.h"
#include "net/headers.h"

#define EXTENSION_SIZE_MIN 8
#define ICMP_QUOTE_AT 8
#define IPV6_FRAGMENT_MASK 0xfff9U /* the offset, and more fragments */

static void read_payload(struct ip_flow *flow, const uint8_t *header, uint32_t offset,
			 uint32_t size)
{
	if (offset >= size)
		return;
	flow->payload = header + offset;
	flow->payload_size = size - offset;
	flow->has_ports = PROTOCOL_HAS_PORTS(flow->protocol) && offset + PORTS_SIZE <= size;
	if (flow->has_ports)
		flow->ports = load_raw32(header + offset);
}

/* No fragment's ports count, not even the first one's, so that a datagram stays on one path. */
static void read_ipv4(struct ip_flow *flow, const uint8_t *header, uint32_t size)
{
	flow->addresses = header + IPV4_SRC_AT;
	flow->protocol = header[IPV4_PROTOCOL_AT];
	flow->dscp = header[1] >> 2;
	if ((load_be16(header + IPV4_FRAGMENT_AT) & IPV4_FRAGMENT_MASK) == 0)
		read_payload(flow, header, ipv4_header_size(header),
			     MIN(size, load_be16(header + IPV4_LENGTH_AT)));
}

/* The size of the extension header at `at`, or 0 if `type` is none. */
static uint32_t extension_size(uint8_t type, const uint8_t *at)
{
	switch (type) {
	case IPPROTO_HOPOPTS:
	case IPPROTO_ROUTING:
	case IPPROTO_DSTOPTS:
		return (at[1] + 1U) * 8;
	case IPPROTO_FRAGMENT:
		return EXTENSION_SIZE_MIN;
	case IPPROTO_AH:
		return (at[1] + 2U) * 4;
	default:
		return 0;
	}
}

static void read_ipv6(struct ip_flow *flow, const uint8_t *header, uint32_t size)
{
	uint32_t offset = IPV6_HEADER_SIZE;

	size = MIN(size, IPV6_HEADER_SIZE + (uint32_t)load_be16(header + IPV6_LENGTH_AT));
	flow->addresses = header + IPV6_SRC_AT;
	flow->protocol = header[IPV6_NEXT_HEADER_AT];
	flow->dscp = load_be16(header) >> 6 & 0x3f;
	flow->flow_label = load_be32(header) & IPV6_FLOW_LABEL_MASK;
	while (offset + EXTENSION_SIZE_MIN <= size) {
		const uint8_t *extension = header + offset;
		uint32_t step = extension_size(flow->protocol, extension);
		/* RFC 6946: a fragment header with no offset and no more to come is no fragment. */
		bool fragment = flow->protocol == IPPROTO_FRAGMENT &&
				(load_be16(extension + 2) & IPV6_FRAGMENT_MASK) != 0;

		if (step == 0)
			break;
		if (flow->protocol == IPPROTO_AH)
			flow->authentication = extension;
		flow->protocol = extension[0];
		if (fragment)
			return;
		offset += step;
	}
	read_payload(flow, header, offset, size);
}

void ip_flow_read(struct ip_flow *flow, enum ip_family family, const uint8_t *header, uint32_t size)
{
	*flow = (struct ip_flow){.family = family};
	if (family == IP_V4)
		read_ipv4(flow, header, size);
	else
		read_ipv6(flow, header, size);
}

bool ip_flow_guess(struct ip_flow *flow, const uint8_t *header, uint32_t size)
{
	if (size >= IPV4_HEADER_SIZE && ip_version(header) == 4 &&
	    ipv4_header_size(header) >= IPV4_HEADER_SIZE)
		ip_flow_read(flow, IP_V4, header, size);
	else if (size >= IPV6_HEADER_SIZE && ip_version(header) == 6)
		ip_flow_read(flow, IP_V6, header, size);
	else
		return false;
	return true;
}

static bool is_icmp_error(const struct ip_flow *flow)
{
	if (flow->payload_size <= ICMP_QUOTE_AT)
		return false;

	uint8_t type = flow->payload[0];

	if (flow->family == IP_V6)
		return flow->protocol == IPPROTO_ICMPV6 && (type & ICMP6_INFOMSG_MASK) == 0;
	return flow->protocol == IPPROTO_ICMP &&
	       (type == ICMP_DEST_UNREACH || type == ICMP_TIME_EXCEEDED ||
		type == ICMP_PARAMETERPROB);
}

/*
 * RFC 7690 section 2: where ECMP spreads one address over several servers, an error must reach the
 * server that sent the quoted packet. So it takes the path of the flow that runs toward that
 * server: the quoted one, reversed. `addresses` gets that flow's.
 */
static bool read_reversed_quote(const struct ip_flow *error, struct ip_flow *flow,
				uint8_t addresses[2 * IP_ADDRESS_SIZE])
{
	const unsigned int size = ip_address_size(error->family);

	if (!ip_flow_guess(flow, error->payload + ICMP_QUOTE_AT,
			   error->payload_size - ICMP_QUOTE_AT) ||
	    flow->family != error->family ||
	    memcmp(flow->addresses, error->addresses + size, size) != 0)
		return false;
	memcpy(addresses, flow->addresses + size, size);
	memcpy(addresses + size, flow->addresses, size);
	flow->addresses = addresses;
	flow->ports = flow->ports << 16 | flow->ports >> 16;
	return true;
}

static void trace_flow(struct trace *trace, const struct ip_flow *flow,
		       const struct settings *settings)
{
	unsigned int size = ip_address_size(flow->family);

	trace->hashed_ip = true;
	trace->src.family = trace->dst.family = flow->family;
	memcpy(trace->src.bytes, flow->addresses, size);
	memcpy(trace->dst.bytes, flow->addresses + size, size);
	trace->protocol = flow->protocol;
	trace->flow_label = settings->hash_flow_label ? flow->flow_label : 0;
	trace->hashed_ports = flow->has_ports && settings->hash_ports;
	trace->src_port = be32toh(flow->ports) >> 16;
	trace->dst_port = be32toh(flow->ports) & 0xffff;
}

uint32_t ip_flow_hash_header(const struct ip_flow *flow, const struct settings *settings,
			     uint32_t seed)
{
	uint32_t addresses[2 * IP_ADDRESS_SIZE / sizeof(uint32_t)];
	unsigned int words = 2 * ip_address_size(flow->family) / sizeof(uint32_t);

	for (unsigned int i = 0; i < words; i++)
		addresses[i] = load_raw32(flow->addresses + i * sizeof(uint32_t));
	return hash_flow(seed, flow->protocol, settings->hash_flow_label ? flow->flow_label : 0,
			 addresses, words, settings->hash_ports ? flow->ports : 0);
}

uint32_t ip_flow_hash(const struct ip_flow *flow, const struct settings *settings, uint32_t seed,
		      struct trace *trace)
{
	uint8_t addresses[2 * IP_ADDRESS_SIZE];
	struct ip_flow quoted;
	uint32_t tunnel;

	/* A tunnel's identifier differs in each direction, so an error cannot follow it. */
	bool in_tunnel = settings->hash_tunnels && ip_tunnel_id(flow, settings, &tunnel);

	if (is_icmp_error(flow) && read_reversed_quote(flow, &quoted, addresses))
		flow = &quoted;

	uint32_t hash = ip_flow_hash_header(flow, settings, seed);

	if (trace != NULL) {
		trace_flow(trace, flow, settings);
		trace->hashed_tunnel = in_tunnel;
		trace->tunnel_id = in_tunnel ? tunnel : 0;
	}
	return in_tunnel ? hash_word(hash, tunnel) : hash;
}
