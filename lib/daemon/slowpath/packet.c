#include "daemon/slowpath/packet.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>
#include <stdatomic.h>

#include <rte_ip.h>

#include "daemon/slowpath/address.h"
#include "net/label.h"

uint32_t checksum_icmp_start(const struct ip_address *src, const struct ip_address *dst,
			     size_t size)
{
	if (src->family == IP_V4)
		return 0;
	return checksum_pseudo_header(src, dst, IPPROTO_ICMPV6, size);
}

static bool parse_ipv4(struct parsed_packet *packet, const uint8_t *ip, size_t available)
{
	if (available < IPV4_HEADER_SIZE)
		return false;

	size_t header_size = ipv4_header_size(ip);
	uint16_t fragment = load_be16(ip + IPV4_FRAGMENT_AT);

	packet->ip_size = load_be16(ip + IPV4_LENGTH_AT);
	if (header_size < IPV4_HEADER_SIZE || packet->ip_size < header_size ||
	    packet->ip_size > available || checksum_finish(checksum_add(0, ip, header_size)) != 0)
		return false;
	packet->family = IP_V4;
	packet->src = address_read(IP_V4, ip + IPV4_SRC_AT);
	packet->dst = address_read(IP_V4, ip + IPV4_DST_AT);
	packet->ttl = ip[IPV4_TTL_AT];
	packet->protocol = ip[IPV4_PROTOCOL_AT];
	packet->dont_fragment = (fragment & IP_DF) != 0;
	packet->is_fragment = (fragment & (IP_MF | IP_OFFMASK)) != 0;
	packet->is_later_fragment = (fragment & IP_OFFMASK) != 0;
	packet->payload = ip + header_size;
	packet->payload_size = packet->ip_size - header_size;
	return true;
}

/* The size of the extension header at the start of the payload, or 0 if there is none to skip. */
static size_t extension_size(const struct parsed_packet *packet)
{
	if (packet->payload_size < 8 || packet->is_later_fragment)
		return 0;
	switch (packet->protocol) {
	case IPPROTO_HOPOPTS:
	case IPPROTO_ROUTING:
	case IPPROTO_DSTOPTS:
		return (packet->payload[1] + 1) * 8;
	case IPPROTO_AH:
		return (packet->payload[1] + 2) * 4;
	case IPPROTO_FRAGMENT:
		return packet->fragment_header_at == 0 ? IPV6_FRAGMENT_HEADER_SIZE : 0;
	default:
		return 0;
	}
}

static bool parse_ipv6(struct parsed_packet *packet, const uint8_t *ip, size_t available)
{
	if (available < IPV6_HEADER_SIZE)
		return false;
	packet->payload = ip + IPV6_HEADER_SIZE;
	packet->payload_size = load_be16(ip + IPV6_LENGTH_AT);
	packet->ip_size = IPV6_HEADER_SIZE + packet->payload_size;
	if (packet->ip_size > available)
		return false;
	packet->family = IP_V6;
	packet->src = address_read(IP_V6, ip + IPV6_SRC_AT);
	packet->dst = address_read(IP_V6, ip + IPV6_DST_AT);
	packet->ttl = ip[IPV6_HOP_LIMIT_AT];
	packet->protocol = ip[IPV6_NEXT_HEADER_AT];
	packet->protocol_at = IPV6_NEXT_HEADER_AT;

	for (size_t size; (size = extension_size(packet)) != 0 && size <= packet->payload_size;) {
		if (packet->protocol == IPPROTO_FRAGMENT) {
			uint16_t fragment = load_be16(packet->payload + 2);

			packet->fragment_header_at = packet->payload - ip;
			packet->is_fragment = (fragment & RTE_IPV6_FRAG_USED_MASK) != 0;
			packet->is_later_fragment = (fragment & RTE_IPV6_EHDR_FO_MASK) != 0;
		}
		packet->protocol = packet->payload[0];
		packet->protocol_at = packet->payload - ip;
		packet->payload += size;
		packet->payload_size -= size;
	}
	return true;
}

void packet_parse(struct parsed_packet *packet, const uint8_t *frame, size_t size, size_t link_size)
{
	const uint8_t *end = frame + size;
	const uint8_t *at = frame + link_size;

	*packet = (struct parsed_packet){
		.frame = frame,
		.size = size,
		.link_size = link_size,
		.ethertype = load_be16(at - 2),
		.stack = at,
	};
	for (bool more = packet->ethertype == ETHERTYPE_MPLS; more; at += LSE_SIZE) {
		if (end - at < LSE_SIZE)
			return;
		more = !lse_is_bottom(load_be32(at));
		packet->stack_size += LSE_SIZE;
	}
	if (at == end)
		return;

	/* No field names the payload of a stack (RFC 3032 section 2.2), so its header must. */
	enum ip_family family = ip_version(at) == 6 ? IP_V6 : IP_V4;

	if ((family == IP_V4 && ip_version(at) != 4) ||
	    (packet->stack_size == 0 && packet->ethertype != ethertype_of_family(family)))
		return;
	if (family == IP_V4 ? parse_ipv4(packet, at, end - at) : parse_ipv6(packet, at, end - at))
		packet->ip = at;
}

bool packet_is_valid_icmp(const struct parsed_packet *packet)
{
	if (packet->ip == NULL || packet->is_fragment || packet->payload_size < ICMP_MINLEN ||
	    packet->protocol != icmp_protocol(packet->family))
		return false;

	uint32_t sum = checksum_icmp_start(&packet->src, &packet->dst, packet->payload_size);

	return checksum_finish(checksum_add(sum, packet->payload, packet->payload_size)) == 0;
}

void ipv4_set_checksum(uint8_t *header, size_t size)
{
	uint8_t *field = header + IPV4_CHECKSUM_AT;

	store_be16(field, 0);
	store_be16(field, checksum_finish(checksum_add(0, header, size)));
}

bool packet_is_valid_udp(const struct parsed_packet *packet)
{
	if (packet->ip == NULL || packet->protocol != IPPROTO_UDP || packet->is_fragment ||
	    packet->payload_size < UDP_HEADER_SIZE)
		return false;

	size_t size = load_be16(packet->payload + UDP_LENGTH_AT);
	uint32_t sum = checksum_pseudo_header(&packet->src, &packet->dst, IPPROTO_UDP, size);

	if (size < UDP_HEADER_SIZE || size > packet->payload_size)
		return false;
	/* Only IPv4 may leave the checksum out (RFC 768, RFC 8200 section 8.1). */
	if (load_be16(packet->payload + UDP_CHECKSUM_AT) == 0)
		return packet->family == IP_V4;
	return checksum_finish(checksum_add(sum, packet->payload, size)) == 0;
}

uint8_t *write_ip_header(uint8_t *out, const struct ip_fields *ip, size_t payload_size)
{
	/* A long echo reply gets fragmented, so it needs an identification of its own. */
	static atomic_uint next_id;

	if (ip->src->family == IP_V6) {
		store_be32(out, 6U << 28 | ip->traffic_class << 20);
		store_be32(out + 4, payload_size << 16 | ip->protocol << 8 | ip->ttl);
		return mempcpy(mempcpy(out + IPV6_SRC_AT, ip->src->bytes, IP_ADDRESS_SIZE),
			       ip->dst->bytes, IP_ADDRESS_SIZE);
	}
	store_be32(out, 0x45U << 24 | ip->traffic_class << 16 | (IPV4_HEADER_SIZE + payload_size));
	store_be32(out + 4, atomic_fetch_add_explicit(&next_id, 1, memory_order_relaxed) << 16 |
				    (ip->dont_fragment ? IP_DF : 0));
	store_be16(out + IPV4_TTL_AT, ip->ttl << 8 | ip->protocol);
	memcpy(out + IPV4_SRC_AT, ip->src->bytes, address_size(IP_V4));
	memcpy(out + IPV4_DST_AT, ip->dst->bytes, address_size(IP_V4));
	ipv4_set_checksum(out, IPV4_HEADER_SIZE);
	return out + IPV4_HEADER_SIZE;
}

uint8_t *write_icmp_ip_header(uint8_t *out, const struct ip_address *src,
			      const struct ip_address *dst, uint8_t traffic_class, size_t size)
{
	return write_ip_header(out,
			       &(struct ip_fields){.src = src,
						   .dst = dst,
						   .protocol = icmp_protocol(src->family),
						   .traffic_class = traffic_class,
						   .ttl = OWN_TTL},
			       size);
}

size_t write_link_header(uint8_t *out, const struct port *port, const uint8_t *dst_mac,
			 uint16_t ethertype, unsigned int priority)
{
	size_t size = port_write_link_header(port, out, ethertype);

	memcpy(out, dst_mac, MAC_SIZE);
	if (port->pcp_from_tc)
		ether_set_priority(out, port->vlan_count, priority);
	return size;
}
