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

/* The `start` of a packet that has passed the checks. */
static inline uint64_t packet_start(const struct port_filter *port, uint16_t ethertype)
{
	static_assert(offsetof(struct packet, ethertype_be) - offsetof(struct packet, start) == 4,
		      "the arrival comes first, and then the EtherType");
	return htole64(le32toh(port->arrival.word) | (uint64_t)le16toh(htobe16(ethertype)) << 32);
}

/* Leave a frame that has failed a quick check to ethernet_input_any(), which also counts it. */
static inline void defer_unchecked(struct forwarder *fw, struct packet *packet, unsigned int port)
{
	packet->arrival = (union arrival){.port = port, .flags = PACKET_UNCHECKED};
	packet->choice = 0;
	packet_defer(fw, packet, rte_pktmbuf_mtod(packet->mbuf, uint8_t *), 0);
	fw->unchecked_count++;
}

/* The filter of the frame's port, or NULL if the frame is chained, short or not for that port. */
static __rte_always_inline const struct port_filter *
ethernet_check(const struct port_table *ports, const struct port_filter *port, uint64_t salt,
	       const struct rte_mbuf *mbuf, const uint8_t *frame, uint32_t size, const bool trunk)
{
	if (unlikely(size != mbuf->pkt_len ||
		     size < (trunk ? LINK_HEADER_MAX : ETHER_HEADER_SIZE) + PLAIN_PAYLOAD_MIN))
		return NULL;
	if (trunk && unlikely((port = port_filter_find(ports, salt, frame)) == NULL))
		return NULL;
	return likely(port_filter_accepts(port, frame)) ? port : NULL;
}

/* `trunk` is a constant: whether the device has VLAN ports. If not, all frames are for one port. */
static __rte_always_inline void ethernet_loop(struct forwarder *fw, unsigned int default_port,
					      const bool trunk)
{
	const struct port_table *ports = fw->snapshot->ports;
	const struct port_filter own = ports->filters[default_port];
	const uint64_t salt = port_tags_salt(ports->ports[default_port].device);
	const struct swapper swapper = swapper_of(fw->snapshot);
	struct traffic *rx = fw->origin == FRAME_RECEIVED ? fw->counters->rx : fw->uncounted;
	struct ipv4_row *ipv4_row = fw->ipv4_rows;
	struct packet *packet = fw->packets;
	const size_t count = fw->count;
	uint8_t group_flags = 0;
	uint64_t bytes = 0;

	for (size_t i = 0; i < count; i++, packet++) {
		struct rte_mbuf *mbuf = fw->mbufs[i];

		prefetch_frame(fw->mbufs[i + PREFETCH_AHEAD]);
		packet->mbuf = mbuf;

		uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
		size_t frame_size = mbuf->data_len;

		FORGET_ORIGIN(frame);
		FORGET_ORIGIN(frame_size);

		const struct port_filter *port =
			ethernet_check(ports, &own, salt, mbuf, frame, frame_size, trunk);

		if (unlikely(port == NULL)) {
			defer_unchecked(fw, packet, default_port);
			continue;
		}

		const size_t link_size = trunk ? port->link_size : ETHER_HEADER_SIZE;
		uint8_t *header = frame + link_size;
		uint32_t type = load_raw16(header - sizeof(uint16_t));

		FORGET_ORIGIN(type);
		if (likely(type == port->mpls_type_be)) {
			packet->start = packet_start(port, ETHERTYPE_MPLS);
			if (unlikely(!mpls_swap(fw, &swapper, packet, i, header,
						frame_size - link_size, &group_flags)))
				packet_defer(fw, packet, header, frame_size - link_size);
		} else if (type == htobe16(ETHERTYPE_IP)) {
			packet->start = packet_start(port, ETHERTYPE_IP);
			packet->header = header;
			ipv4_row_fill(ipv4_row++, header, frame_size - link_size, i);
		} else if (likely(type == htobe16(ETHERTYPE_IPV6) &&
				  frame_size - link_size >= IPV6_HEADER_SIZE + PORTS_SIZE)) {
			packet->start = packet_start(port, ETHERTYPE_IPV6);
			packet->header = header;
			ipv6_row_fill(&fw->ipv6_rows[fw->row_counts[IP_V6]++], header,
				      frame_size - link_size, i);
		} else {
			defer_unchecked(fw, packet, default_port);
			continue;
		}
		if (trunk)
			traffic_count(&rx[port->arrival.port], frame_size);
		else
			bytes += frame_size;
	}
	if (!trunk) {
		rx[default_port].packets += count - fw->unchecked_count;
		rx[default_port].bytes += bytes;
	}
	fw->row_counts[IP_V4] = ipv4_row - fw->ipv4_rows;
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
	fw->keyless.count = 0;
	fw->unchecked_count = 0;
	fw->row_counts[IP_V6] = 0;
	if (ports->trunk_devices >> ports->ports[port].device & 1)
		ethernet_input_trunk(fw, port);
	else
		ethernet_input_access(fw, port);
}
