#include "feed/sniff/frame.h"

#include <netinet/in.h>

#include "feed/proto/isis/isis.h"
#include "feed/proto/ospf/ospf.h"
#include "net/ether.h"
#include "net/headers.h"
#include "net/label.h"

#define IPV4_MORE_FRAGMENTS 0x2000
#define IPV4_OFFSET_MASK 0x1fff

/* A frame that the capture cut short is passed on, so that its decoder logs the fault. */
static struct cursor take_at_most(struct cursor *cursor, size_t size)
{
	return cursor_take(cursor, size < cursor->left ? size : cursor->left);
}

static void skip_extension_headers(struct datagram *datagram)
{
	struct cursor *payload = &datagram->payload;

	while (!cursor_failed(payload)) {
		uint8_t type = datagram->protocol;

		if (type != IPPROTO_AH && type != IPPROTO_HOPOPTS && type != IPPROTO_DSTOPTS &&
		    type != IPPROTO_ROUTING)
			return;
		datagram->protocol = cursor_u8(payload);
		cursor_skip(payload, cursor_u8(payload) * (type == IPPROTO_AH ? 4 : 8) + 6);
	}
}

void frame_decode_pdu(struct decoder *decoder, const struct link_packet *packet)
{
	if (packet->igp == IGP_ISIS)
		isis_decode(decoder, packet->bytes, packet->size, &packet->peer);
	else
		ospf_decode(decoder, packet->bytes, packet->size, &packet->source,
			    &packet->destination);
}

static void deliver_pdu(struct frame_reader *reader, struct link_packet *packet)
{
	if (reader->take != NULL)
		reader->take(reader, packet);
	else
		frame_decode_pdu(reader->decoder, packet);
}

static void deliver_ospf(struct frame_reader *reader, const struct datagram *datagram)
{
	struct link_packet packet = {
		.igp = datagram->source.family == IP_V4 ? IGP_OSPFV2 : IGP_OSPFV3,
		.peer = reader->sender,
		.source = datagram->source,
		.destination = datagram->destination,
		.bytes = datagram->payload.at,
		.size = datagram->payload.left,
	};

	deliver_pdu(reader, &packet);
}

static void deliver_isis(struct frame_reader *reader, struct cursor pdu)
{
	struct link_packet packet = {
		.igp = IGP_ISIS, .peer = reader->sender, .bytes = pdu.at, .size = pdu.left};

	deliver_pdu(reader, &packet);
}

static void deliver(struct frame_reader *reader, struct datagram *datagram)
{
	uint8_t protocol = datagram->protocol;

	if (cursor_failed(&datagram->payload) ||
	    (protocol != OSPF_IP_PROTOCOL && protocol != IPPROTO_TCP && protocol != IPPROTO_AH))
		return;
	if ((datagram->offset > 0 || datagram->more_follows) &&
	    !fragments_add(&reader->fragments, datagram, reader->decoder->now_ms))
		return;
	skip_extension_headers(datagram);
	if (cursor_failed(&datagram->payload))
		return;
	if (datagram->protocol == OSPF_IP_PROTOCOL)
		deliver_ospf(reader, datagram);
	else if (datagram->protocol == IPPROTO_TCP && reader->tcp.decoder != NULL)
		tcp_read(&reader->tcp, datagram);
}

static void read_ipv4(struct frame_reader *reader, struct cursor *packet)
{
	size_t header_size = (cursor_u16(packet) >> 8 & 0x0f) * 4;
	size_t length = cursor_u16(packet);
	struct datagram datagram = {.id = cursor_u16(packet)};
	uint16_t fragment = cursor_u16(packet);

	datagram.offset = (fragment & IPV4_OFFSET_MASK) * 8;
	datagram.more_follows = fragment & IPV4_MORE_FRAGMENTS;
	datagram.protocol = cursor_u32(packet) >> 16 & 0xff;
	datagram.source = cursor_address(packet, IP_V4);
	datagram.destination = cursor_address(packet, IP_V4);

	/* Segmentation offload leaves the length at 0 in captures of outgoing packets. */
	if (header_size < IPV4_HEADER_SIZE || (length != 0 && length < header_size))
		return;
	cursor_skip(packet, header_size - IPV4_HEADER_SIZE);
	datagram.payload = take_at_most(packet, length != 0 ? length - header_size : packet->left);
	deliver(reader, &datagram);
}

static void read_ipv6(struct frame_reader *reader, struct cursor *packet)
{
	struct datagram datagram = {0};

	cursor_skip(packet, 4);

	size_t length = cursor_u16(packet);

	datagram.protocol = cursor_u16(packet) >> 8;
	datagram.source = cursor_address(packet, IP_V6);
	datagram.destination = cursor_address(packet, IP_V6);
	datagram.payload = take_at_most(packet, length != 0 ? length : packet->left);
	skip_extension_headers(&datagram);
	if (datagram.protocol == IPPROTO_FRAGMENT) {
		uint32_t word = cursor_u32(&datagram.payload);

		datagram.protocol = word >> 24;
		datagram.offset = word & 0xfff8;
		datagram.more_follows = word & 1;
		datagram.id = cursor_u32(&datagram.payload);
	}
	deliver(reader, &datagram);
}

static void read_ip(struct frame_reader *reader, struct cursor *packet)
{
	if (cursor_has_more(packet) && packet->at[0] >> 4 == 4)
		read_ipv4(reader, packet);
	else if (cursor_has_more(packet) && packet->at[0] >> 4 == 6)
		read_ipv6(reader, packet);
}

void frame_read(struct frame_reader *reader, const uint8_t *frame, size_t size)
{
	struct fault fault = {0};
	struct cursor cursor = cursor_of(frame, size, &fault);

	cursor_skip(&cursor, MAC_SIZE);
	cursor_copy(&cursor, &reader->sender, MAC_SIZE);

	uint16_t type = cursor_u16(&cursor);

	while (type == ETHERTYPE_VLAN || type == ETHERTYPE_QINQ || type == ETHERTYPE_QINQ_OLD)
		type = cursor_u32(&cursor) & UINT16_MAX;
	if (type == ETHERTYPE_MPLS)
		while (cursor_has_more(&cursor) && !lse_is_bottom(cursor_u32(&cursor)))
			continue;
	if (type == ETHERTYPE_IP || type == ETHERTYPE_IPV6 || type == ETHERTYPE_MPLS)
		read_ip(reader, &cursor);
	else if ((type < ETH_P_802_3_MIN || type == ETHERTYPE_JUMBO_LLC) &&
		 cursor_u24(&cursor) == ISIS_LLC && cursor.left > 0 &&
		 cursor.at[0] == ISIS_DISCRIMINATOR)
		deliver_isis(reader, cursor);
}

void frame_reader_finish(struct frame_reader *reader)
{
	tcp_reader_finish(&reader->tcp);
	fragments_free(&reader->fragments);
}
