/*
 * Stage 1: find each frame's port, check its Ethernet header, and take the first step with what
 * follows. A label that forwards the packet is looked up at once, and an IP header is copied into a
 * row for its family's stage. Everything else is deferred, so that this loop calls no function.
 */
#pragma once

#include "dataplane/datapath/ip_rows.h"
#include "dataplane/datapath/mpls_input.h"

/* The loop reads this much past the link header without a further check. */
#define PLAIN_PAYLOAD_MIN 32
static_assert(PLAIN_PAYLOAD_MIN >= sizeof(struct ipv4_row), "a row is copied whole");

/*
 * Takes and counts any frame: chained, short, oddly tagged, or not for the port. Returns true if
 * the packet now stands at a whole MPLS entry or IP header that its port accepts.
 */
bool ethernet_input_any(struct forwarder *fw, struct packet *packet);

/* Drivers put a frame right behind its mbuf. Where one does not, only the prefetch is wasted. */
static inline void prefetch_frame(const struct rte_mbuf *mbuf)
{
	__builtin_prefetch((const void *)((uintptr_t)mbuf + sizeof(*mbuf) + RTE_PKTMBUF_HEADROOM));
}

/* `trunk` is whether the device has VLAN ports. If not, all frames are for one port. */
static __rte_always_inline void ethernet_loop(struct forwarder *fw, unsigned int default_port,
					      const bool trunk)
{
	const struct port_table *ports = fw->snapshot->ports;
	const struct port_filter own = ports->filters[default_port];
	const uint64_t salt = port_tags_salt(ports->ports[default_port].device);
	const struct swapper swapper = swapper_of(fw->snapshot);
	struct traffic *rx = fw->origin == FRAME_RECEIVED ? fw->counters->rx : fw->uncounted;
	struct packet *packet = fw->packets;
	const size_t count = fw->count;
	unsigned int group_flags = 0;
	unsigned int unchecked_count = 0;
	uint64_t bytes = 0;

	for (size_t i = 0; i < count; i++, packet++) {
		struct rte_mbuf *mbuf = fw->mbufs[i];
		uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
		const uint32_t frame_size = mbuf->data_len;
		const struct port_filter *port = &own;

		prefetch_frame(fw->mbufs[i + PREFETCH_AHEAD]);
		packet->mbuf = mbuf;
		if (unlikely(frame_size != mbuf->pkt_len ||
			     frame_size < (trunk ? LINK_HEADER_MAX : ETHER_HEADER_SIZE) +
						  PLAIN_PAYLOAD_MIN))
			goto unchecked;
		if (trunk && unlikely((port = port_filter_find(ports, salt, frame)) == NULL))
			goto unchecked;
		if (unlikely(!port_filter_accepts(port, frame)))
			goto unchecked;

		const size_t link_size = trunk ? port->link_size : ETHER_HEADER_SIZE;
		const uint32_t type = load_raw16(frame + link_size - sizeof(uint16_t));
		const uint32_t size = frame_size - link_size;
		uint8_t *header = frame + link_size;

		packet->arrival = port->arrival;
		packet->ethertype_be = type;
		if (type == port->mpls_type_be) {
			if (unlikely(!mpls_swap(fw, &swapper, packet, header, size, &fw->hashes[i],
						&group_flags)))
				packet_defer(fw, packet, header, size);
		} else if (type == htobe16(ETHERTYPE_IP)) {
			ipv4_row_add(fw, packet, header, size);
		} else if (type == htobe16(ETHERTYPE_IPV6) &&
			   likely(size >= IPV6_HEADER_SIZE + PORTS_SIZE)) {
			ipv6_row_add(fw, packet, header, size);
		} else {
			goto unchecked;
		}
		if (trunk)
			traffic_count(&rx[port->arrival.port], frame_size);
		else
			bytes += frame_size;
		continue;
	unchecked:
		packet->arrival = (struct arrival){.port = default_port, .flags = PACKET_UNCHECKED};
		packet_defer(fw, packet, frame, 0);
		unchecked_count++;
	}
	if (!trunk) {
		rx[default_port].packets += count - unchecked_count;
		rx[default_port].bytes += bytes;
	}
	fw->group_flags = group_flags;
	fw->any_switched = group_flags != 0;
}

STAGE void ethernet_input_access(struct forwarder *fw, unsigned int port)
{
	ethernet_loop(fw, port, false);
}

STAGE void ethernet_input_trunk(struct forwarder *fw, unsigned int port)
{
	ethernet_loop(fw, port, true);
}

static inline void ethernet_input(struct forwarder *fw, unsigned int port,
				  struct rte_mbuf *const *mbufs)
{
	const struct port_table *ports = fw->snapshot->ports;

	memcpy(fw->mbufs, mbufs, fw->count * sizeof(*mbufs));
	for (unsigned int i = 0; i < MIN(fw->count, PREFETCH_AHEAD); i++)
		prefetch_frame(mbufs[i]);
	fw->deferred.count = 0;
	fw->ip[IP_V4].count = 0;
	fw->ip[IP_V6].count = 0;
	if (ports->trunk_devices >> ports->ports[port].device & 1)
		ethernet_input_trunk(fw, port);
	else
		ethernet_input_access(fw, port);
}
