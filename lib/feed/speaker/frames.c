#include "feed/speaker/frames.h"

#include <errno.h>
#include <netinet/ip.h>
#include <sys/param.h>
#include <sys/socket.h>

#include "feed/proto/isis/isis.h"
#include "feed/proto/ospf/ospf.h"
#include "net/ether.h"
#include "net/headers.h"

#define FRAGMENT_HEADER_SIZE 8
#define FRAGMENT_UNIT 8

/* The part of a packet that one frame carries. */
struct piece {
	size_t offset, size;
	bool is_fragment, is_last;
	uint32_t datagram_id;
};

/* RFC 1112 section 6.4 and RFC 2464 section 7 map a multicast address to a MAC. */
static struct mac_address destination_mac(const struct link_packet *packet)
{
	const uint8_t *ip = packet->destination.bytes;

	if (packet->igp == IGP_OSPFV2 && ip[0] >> 4 == 0xe)
		return (struct mac_address){{0x01, 0x00, 0x5e, ip[1] & 0x7f, ip[2], ip[3]}};
	if (packet->igp == IGP_OSPFV3 && ip[0] == 0xff)
		return (struct mac_address){{0x33, 0x33, ip[12], ip[13], ip[14], ip[15]}};
	return packet->peer;
}

/* Each of the three writes the EtherType at `out` and a header after it, and returns their size. */
static size_t write_llc(uint8_t *out, const struct piece *piece)
{
	size_t length = ISIS_LLC_SIZE + piece->size;

	store_be16(out, length > ETH_DATA_LEN ? ETHERTYPE_JUMBO_LLC : length);
	store_be32(out + ETHER_TYPE_LEN, (uint32_t)ISIS_LLC << 8);
	return ETHER_TYPE_LEN + ISIS_LLC_SIZE;
}

/* RFC 2328 section A.1: one hop, at the precedence of internetwork control. */
static size_t write_ipv4(uint8_t *out, const struct link_packet *packet, const struct piece *piece)
{
	uint8_t *header = out + ETHER_TYPE_LEN;

	store_be16(out, ETHERTYPE_IP);
	header[0] = IPVERSION << 4 | IPV4_HEADER_SIZE / 4;
	header[1] = IPTOS_PREC_INTERNETCONTROL;
	store_be16(header + IPV4_LENGTH_AT, IPV4_HEADER_SIZE + piece->size);
	store_be16(header + IPV4_LENGTH_AT + 2, piece->datagram_id);
	store_be16(header + IPV4_FRAGMENT_AT,
		   piece->offset / FRAGMENT_UNIT | (piece->is_last ? 0 : IP_MF));
	header[IPV4_TTL_AT] = 1;
	header[IPV4_PROTOCOL_AT] = OSPF_IP_PROTOCOL;
	store_be16(header + IPV4_CHECKSUM_AT, 0);
	memcpy(header + IPV4_SRC_AT, packet->source.bytes, sizeof(struct in_addr));
	memcpy(header + IPV4_DST_AT, packet->destination.bytes, sizeof(struct in_addr));
	store_be16(header + IPV4_CHECKSUM_AT,
		   checksum_finish(checksum_add(0, header, IPV4_HEADER_SIZE)));
	return ETHER_TYPE_LEN + IPV4_HEADER_SIZE;
}

static size_t write_ipv6(uint8_t *out, const struct link_packet *packet, const struct piece *piece)
{
	uint8_t *header = out + ETHER_TYPE_LEN;
	uint8_t *fragment = header + IPV6_HEADER_SIZE;
	size_t extension_size = piece->is_fragment ? FRAGMENT_HEADER_SIZE : 0;

	store_be16(out, ETHERTYPE_IPV6);
	store_be32(header, 6U << 28 | IPTOS_PREC_INTERNETCONTROL << 20);
	store_be16(header + IPV6_LENGTH_AT, extension_size + piece->size);
	header[IPV6_NEXT_HEADER_AT] = piece->is_fragment ? IPPROTO_FRAGMENT : OSPF_IP_PROTOCOL;
	header[IPV6_HOP_LIMIT_AT] = 1;
	memcpy(header + IPV6_SRC_AT, packet->source.bytes, IP_ADDRESS_SIZE);
	memcpy(header + IPV6_DST_AT, packet->destination.bytes, IP_ADDRESS_SIZE);
	store_be32(fragment, OSPF_IP_PROTOCOL << 24 | piece->offset | !piece->is_last);
	store_be32(fragment + 4, piece->datagram_id);
	return ETHER_TYPE_LEN + IPV6_HEADER_SIZE + extension_size;
}

static int send_piece(int fd, const struct speaker_port *port, const struct link_packet *packet,
		      const struct piece *piece)
{
	uint8_t headers[ETHER_HEADER_SIZE + IPV6_HEADER_SIZE + FRAGMENT_HEADER_SIZE];
	struct iovec parts[] = {{headers, ETHER_TYPE_AT},
				{(void *)(packet->bytes + piece->offset), piece->size}};
	struct msghdr message = {.msg_iov = parts, .msg_iovlen = ARRAY_SIZE(parts)};
	struct mac_address destination = destination_mac(packet);

	memcpy(headers, &destination, MAC_SIZE);
	memcpy(headers + MAC_SIZE, &port->mac, MAC_SIZE);
	if (packet->igp == IGP_ISIS)
		parts[0].iov_len += write_llc(headers + ETHER_TYPE_AT, piece);
	else if (packet->igp == IGP_OSPFV2)
		parts[0].iov_len += write_ipv4(headers + ETHER_TYPE_AT, packet, piece);
	else
		parts[0].iov_len += write_ipv6(headers + ETHER_TYPE_AT, packet, piece);
	return sendmsg(fd, &message, MSG_DONTWAIT) < 0 ? -errno : 0;
}

int frames_send(int fd, const struct speaker_port *port, const struct link_packet *packet,
		uint32_t datagram_id)
{
	bool is_ipv6 = packet->igp == IGP_OSPFV3;
	size_t room = port->config->mtu - (is_ipv6 ? IPV6_HEADER_SIZE : IPV4_HEADER_SIZE);
	struct piece piece = {
		.is_fragment = packet->igp != IGP_ISIS && packet->size > room,
		.datagram_id = datagram_id,
	};
	size_t step = packet->size;
	int status = 0;

	if (piece.is_fragment)
		step = (room - (is_ipv6 ? FRAGMENT_HEADER_SIZE : 0)) / FRAGMENT_UNIT *
		       FRAGMENT_UNIT;
	for (; status == 0 && piece.offset < packet->size; piece.offset += step) {
		piece.size = MIN(step, packet->size - piece.offset);
		piece.is_last = piece.offset + piece.size == packet->size;
		status = send_piece(fd, port, packet, &piece);
	}
	return status;
}
