/* How a packet joins the IP stage of its family: its header is copied into that stage's rows. */
#pragma once

#include "dataplane/datapath/stage.h"

/* `header` holds at least the fixed header and the ports. */
static __rte_always_inline void ipv4_row_fill(struct ipv4_row *row, const uint8_t *header,
					      uint32_t size, uint32_t origin)
{
	FORGET_ORIGIN(row);
	memcpy(row, header, offsetof(struct ipv4_row, size));
	row->size = size;
	row->origin = origin;
}

static __rte_always_inline void ipv6_row_fill(struct ipv6_row *row, const uint8_t *header,
					      uint32_t size, uint32_t origin)
{
	FORGET_ORIGIN(row);
	memcpy(row, header, offsetof(struct ipv6_row, size));
	row->size = size;
	row->origin = origin;
}

/* For a packet that stands at a whole fixed header, which may be all that it has. */
static __rte_always_inline void ip_row_add(struct forwarder *fw, const struct packet *packet,
					   uint32_t carried)
{
	const bool ipv4 = packet->ethertype_be == htobe16(ETHERTYPE_IP);
	const uint32_t origin = (packet - fw->packets) | carried;
	const uint8_t *header = packet->header;
	uint8_t padded[IPV6_HEADER_SIZE + PORTS_SIZE];

	if (unlikely(packet->size < (ipv4 ? IPV4_HEADER_SIZE : IPV6_HEADER_SIZE) + PORTS_SIZE))
		header = memcpy(memset(padded, 0, sizeof(padded)), header, packet->size);
	if (ipv4)
		ipv4_row_fill(&fw->ipv4_rows[fw->row_counts[IP_V4]++], header, packet->size,
			      origin);
	else
		ipv6_row_fill(&fw->ipv6_rows[fw->row_counts[IP_V6]++], header, packet->size,
			      origin);
}
