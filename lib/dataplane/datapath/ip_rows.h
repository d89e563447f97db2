/* How a packet joins the IP stage of its family: its header is copied into that stage's rows. */
#pragma once

#include "dataplane/datapath/stage.h"

/* `header` has at least a row's worth of bytes. */
static __rte_always_inline void ipv4_row_add(struct forwarder *fw, struct packet *packet,
					     uint8_t *header, uint32_t size)
{
	const size_t i = fw->ip[IP_V4].count++;
	struct ipv4_row *row = &fw->ipv4_rows[i];

	packet->header = header;
	fw->ip[IP_V4].packets[i] = packet;
	memcpy(row, header, offsetof(struct ipv4_row, size));
	row->size = size;
	row->carried = 0;
}

/* `header` has at least the fixed header and the ports. */
static __rte_always_inline void ipv6_row_add(struct forwarder *fw, struct packet *packet,
					     uint8_t *header, uint32_t size)
{
	const size_t i = fw->ip[IP_V6].count++;
	struct ipv6_row *row = &fw->ipv6_rows[i];

	packet->header = header;
	fw->ip[IP_V6].packets[i] = packet;
	memcpy(row, header, offsetof(struct ipv6_row, size));
	row->size = size;
	row->carried = 0;
}

/* For a packet that stands at a whole fixed header, which may be all that it has. */
static __rte_always_inline void ip_row_add_any(struct forwarder *fw, struct packet *packet,
					       uint32_t carried)
{
	uint8_t padded[IPV6_HEADER_SIZE + PORTS_SIZE];
	uint8_t *const header = packet->header;
	uint8_t *source = header;
	const bool ipv4 = packet->ethertype_be == htobe16(ETHERTYPE_IP);

	if (unlikely(packet->size < (ipv4 ? IPV4_HEADER_SIZE : IPV6_HEADER_SIZE) + PORTS_SIZE))
		source = memcpy(memset(padded, 0, sizeof(padded)), header, packet->size);
	if (ipv4) {
		ipv4_row_add(fw, packet, source, packet->size);
		fw->ipv4_rows[fw->ip[IP_V4].count - 1].carried = carried;
	} else {
		ipv6_row_add(fw, packet, source, packet->size);
		fw->ipv6_rows[fw->ip[IP_V6].count - 1].carried = carried;
	}
	packet->header = header;
}
