/* Stage 1: check the Ethernet header, and sort the burst into lanes by what follows it. */
#pragma once

#include "dataplane/datapath/stage.h"

/* Enough to hide a miss to memory, where a NIC has left the frame. */
#define PREFETCH_AHEAD 8

/*
 * Takes and counts any frame: chained, tagged, short, or not for the port. Returns true if the
 * packet now stands at a whole MPLS entry or IP header that its port accepts.
 */
bool ethernet_input_any(struct forwarder *fw, struct packet *packet);

static inline uint64_t load_mac(const uint8_t *at)
{
	uint64_t word;

	memcpy(&word, at, sizeof(word));
	return word & le64toh(UINT64_C(0xffffffffffff));
}

STAGE void ethernet_input(struct forwarder *fw, unsigned int port_index,
			  struct rte_mbuf *const *mbufs, unsigned int count)
{
	const struct port *port = &fw->snapshot->ports->ports[port_index];
	const uint16_t ipv4_be = htobe16(ETHERTYPE_IP);
	const uint16_t mpls_be = htobe16(ETHERTYPE_MPLS);
	/* Long enough for any first header. No frame is if the port expects tags. */
	const uint32_t plain_size =
		port->vlan_count == 0 ? ETHER_HEADER_SIZE + IPV6_HEADER_SIZE : UINT32_MAX;
	const uint64_t own_mac = load_mac(port->mac.bytes);
	const bool takes_mpls = port->mpls;
	struct packet **mpls = fw->mpls.packets;
	struct packet **ipv4 = fw->ip[IP_V4].packets;
	struct packet **ipv6 = fw->ip[IP_V6].packets;
	struct traffic plain = {0};

	for (unsigned int i = 0; i < count; i++) {
		struct packet *packet = &fw->packets[i];
		struct rte_mbuf *mbuf = mbufs[i];
		uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
		uint32_t size = mbuf->pkt_len;
		uint16_t type = 0;

		if (i + PREFETCH_AHEAD < count)
			rte_prefetch0(rte_pktmbuf_mtod(mbufs[i + PREFETCH_AHEAD], void *));
		packet->mbuf = mbuf;
		packet->header = frame + ETHER_HEADER_SIZE;
		packet->size = size - ETHER_HEADER_SIZE;
		packet->fill = 0;
		packet->port = port_index;
		packet->flags = 0;
		if (likely(size == mbuf->data_len && size >= plain_size &&
			   load_mac(frame) == own_mac))
			type = load_raw16(frame + 2 * MAC_SIZE);
		if (unlikely(type != ipv4_be && !(type == mpls_be && takes_mpls) &&
			     type != htobe16(ETHERTYPE_IPV6))) {
			if (!ethernet_input_any(fw, packet))
				continue;
			type = packet->ethertype_be;
		} else {
			plain.packets++;
			plain.bytes += size;
		}
		packet->ethertype_be = type;
		if (type == ipv4_be)
			*ipv4++ = packet;
		else if (type == mpls_be)
			*mpls++ = packet;
		else
			*ipv6++ = packet;
	}
	lane_set_end(&fw->mpls, mpls);
	lane_set_end(&fw->ip[IP_V4], ipv4);
	lane_set_end(&fw->ip[IP_V6], ipv6);
	if (fw->origin == FRAME_RECEIVED) {
		fw->counters->rx[port_index].packets += plain.packets;
		fw->counters->rx[port_index].bytes += plain.bytes;
	}
}
