/*
 * Stage 1: find each frame's port, check its Ethernet header, and sort the packets into worklists
 * by what they carry. A vector of packets is sorted at once, so the CPU need not guess what each
 * one is.
 */
#pragma once

#include "dataplane/datapath/mpls_input.h"

/* The loop reads this much past the link header without a further check. */
#define PLAIN_PAYLOAD_MIN 32
static_assert(PLAIN_PAYLOAD_MIN >= sizeof(struct packet_head), "a head is copied whole");

/*
 * Takes the unusual frames: chained, short, oddly tagged, or not for the port. A packet joins a
 * later stage's worklist if it has a whole MPLS entry or IP header that its port accepts.
 */
void ethernet_input_unusual(struct forwarder *fw, unsigned int default_port);

/* Drivers put a frame right behind its mbuf. Where one does not, only the prefetch is wasted. */
static inline void prefetch_frame(const struct rte_mbuf *mbuf)
{
	__builtin_prefetch((const void *)((uintptr_t)mbuf + sizeof(*mbuf) + RTE_PKTMBUF_HEADROOM));
}

/* See `arrived_packets`. Negative numbers take frames back. */
static inline void note_arrivals(struct forwarder *fw, size_t port, int64_t packets, int64_t bytes)
{
	fw->arrived_packets[port] += packets;
	fw->arrived_bytes[port] += bytes;
}

/* The filter of the frame's port, or NULL if the frame is chained, short or not for that port. */
static __rte_always_inline const struct port_filter *
ethernet_check(const struct port_finder *finder, const struct port_filter *port,
	       const struct rte_mbuf *mbuf, const uint8_t *frame, uint32_t size, const bool trunk)
{
	if (unlikely(size != mbuf->pkt_len ||
		     size < (trunk ? LINK_HEADER_MAX : ETHER_HEADER_SIZE) + PLAIN_PAYLOAD_MIN))
		return NULL;
	if (trunk && unlikely((port = port_filter_find(finder, frame)) == NULL))
		return NULL;
	if (trunk)
		FORGET_ORIGIN(port);
	return likely(port_filter_accepts(port, frame)) ? port : NULL;
}

/* `trunk` is a constant: whether the device has VLAN ports. If not, all frames are for one port. */
static __rte_always_inline void ethernet_loop(struct forwarder *fw, unsigned int default_port,
					      const bool trunk)
{
	const struct port_table *ports = fw->snapshot->ports;
	const struct port_filter own = ports->filters[default_port];
	const struct port_finder finder = port_finder_of(ports, ports->ports[default_port].device);
	const size_t count = fw->count;
	struct packet_head *head = fw->head;
	uint64_t bytes = 0;

	for (size_t first = 0; !trunk && first < count; first += SIMD_LANES)
		simd_store(&fw->arrival[first].word, (simd_uint){0} + own.arrival.word);
#pragma GCC unroll 4
	for (size_t packet = 0; packet < count; packet++, head++) {
		const struct rte_mbuf *mbuf = fw->mbuf[packet];
		uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
		size_t size = mbuf->data_len;

		FORGET_ORIGIN(frame);
		FORGET_ORIGIN(size);
		prefetch_frame(fw->mbuf[packet + PREFETCH_AHEAD]);
		bytes += size;

		const struct port_filter *port =
			ethernet_check(&finder, &own, mbuf, frame, size, trunk);

		if (unlikely(port == NULL)) {
			/* With no EtherType, it will be sorted among the unusual ones. */
			head->ethertype_be = 0;
			fw->arrival[packet] = own.arrival;
			if (trunk)
				note_arrivals(fw, default_port, 1, size);
			continue;
		}
		if (trunk) {
			fw->arrival[packet] = port->arrival;
			note_arrivals(fw, port->arrival.port, 1, size);
		}

		const size_t link_size = trunk ? port->link_size : ETHER_HEADER_SIZE;
		uint8_t *header = frame + link_size;

		simd_copy_two_quads(head, header - offsetof(struct packet_head, words));
		fw->header[packet] = header;
		fw->size[packet] = size - link_size;
	}
	if (!trunk)
		note_arrivals(fw, default_port, count, bytes);
}

STAGE void ethernet_input_access(struct forwarder *fw, unsigned int port)
{
	ethernet_loop(fw, port, false);
}

STAGE void ethernet_input_trunk(struct forwarder *fw, unsigned int port)
{
	ethernet_loop(fw, port, true);
}

STAGE void ethernet_sort(struct forwarder *fw)
{
	const struct top_masks top_masks = top_masks_of(&fw->snapshot->settings);
	const int32_t refuses_mpls = (int32_t)(union arrival){.flags = PACKET_MPLS_REFUSED}.word;
	const size_t count = fw->count;

	/*
	 * The lanes past the end of the burst get no EtherType. That sorts them last among the
	 * unusual, from where they are cut off after the loop.
	 */
	LANE_FOREACH (lane)
		fw->head[count + lane].ethertype_be = 0;
	for (size_t first = 0; first < count; first += SIMD_LANES) {
		const void *heads[SIMD_LANES];
		simd_uint columns[QUAD_LANES];

		LANE_FOREACH (lane)
			heads[lane] = &fw->head[first + lane];
		simd_load_columns(columns, heads, 0);

		const simd_uint type = simd_swap(columns[0]) & 0xffff;
		const simd_int takes_mpls = (simd_load(&fw->arrival[first]) & refuses_mpls) == 0;
		const simd_int holds_ipv6 = simd_load(&fw->size[first]) > IPV6_HEADER_SIZE - 1;
		const unsigned int labelled = simd_bits((type == ETHERTYPE_MPLS) & takes_mpls);
		const unsigned int ipv4 = simd_bits(type == ETHERTYPE_IP);
		const unsigned int ipv6 = simd_bits((type == ETHERTYPE_IPV6) & holds_ipv6);

		simd_store(&fw->ethertype[first], type);
		if (labelled != 0)
			mpls_read_tops(fw, &top_masks, first, labelled, columns + 1);
		worklist_add_lanes(&fw->ip[IP_V4].list, first, ipv4);
		worklist_add_lanes(&fw->ip[IP_V6].list, first, ipv6);
		worklist_add_lanes(&fw->unusual, first, SIMD_ALL_BITS ^ (labelled | ipv4 | ipv6));
	}
	fw->unusual.count -= RTE_ALIGN_CEIL(count, SIMD_LANES) - count;
}

/* Add what has arrived on the ports from `first` up to `end` to their counters. */
static inline void count_arrivals(struct forwarder *fw, size_t first, size_t end)
{
	for (size_t port = first; port < end; port++) {
		if (fw->origin == FRAME_RECEIVED) {
			fw->counters->rx[port].packets += fw->arrived_packets[port];
			fw->counters->rx[port].bytes += fw->arrived_bytes[port];
		}
		fw->arrived_packets[port] = fw->arrived_bytes[port] = 0;
	}
}

static inline void ethernet_input(struct forwarder *fw, unsigned int port,
				  struct rte_mbuf *const *mbufs)
{
	const struct port_table *ports = fw->snapshot->ports;
	const bool trunk = ports->trunk_devices >> ports->ports[port].device & 1;

	memcpy(fw->mbuf, mbufs, fw->count * sizeof(*mbufs));
	for (unsigned int i = 0; i < MIN(fw->count, PREFETCH_AHEAD); i++)
		prefetch_frame(mbufs[i]);
	if (trunk)
		ethernet_input_trunk(fw, port);
	else
		ethernet_input_access(fw, port);

	fw->unusual.count = fw->labelled.count = fw->keyless.count = fw->to_pop.count = 0;
	fw->ip[IP_V4].list.count = fw->ip[IP_V6].list.count = 0;
	ethernet_sort(fw);
	for (struct ip_worklist *ip = fw->ip; ip < fw->ip + IP_FAMILY_COUNT; ip++)
		if (ip->list.count != 0)
			memset(ip->carried_ttls, 0, ip->list.count * sizeof(*ip->carried_ttls));
	if (unlikely(fw->unusual.count != 0))
		ethernet_input_unusual(fw, port);
	count_arrivals(fw, trunk ? 0 : port, trunk ? ports->count : port + 1);
}
