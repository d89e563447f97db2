/*
 * The stamp that identifies a test frame, and how to find it once a router has changed the labels.
 *
 * A stamp is the first six bytes of the UDP or TCP payload: a 32-bit sequence number and a 16-bit
 * check. That fits a 64-byte frame under three labels. Its words add up to zero in one's complement
 * (RFC 1071), so a checksum computed over a zeroed stamp is right for every sequence number.
 */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include <rte_byteorder.h>
#include <rte_ether.h>
#include <rte_ip.h>
#include <rte_tcp.h>
#include <rte_udp.h>

#include "net/ether.h"
#include "net/label.h"

#define STAMP_SIZE 6
#define FRAME_KEY_MULTIPLIER UINT64_C(0x9e3779b97f4a7c15)

static inline uint16_t frame_read16(const uint8_t *at)
{
	rte_be16_t value;

	memcpy(&value, at, sizeof(value));
	return rte_be_to_cpu_16(value);
}

static inline uint32_t frame_read32(const uint8_t *at)
{
	rte_be32_t value;

	memcpy(&value, at, sizeof(value));
	return rte_be_to_cpu_32(value);
}

static inline void frame_write16(uint8_t *at, uint16_t value)
{
	rte_be16_t wire = rte_cpu_to_be_16(value);

	memcpy(at, &wire, sizeof(wire));
}

static inline void frame_write32(uint8_t *at, uint32_t value)
{
	rte_be32_t wire = rte_cpu_to_be_32(value);

	memcpy(at, &wire, sizeof(wire));
}

/* Never 0, so that an empty payload is no stamp. */
static inline uint16_t stamp_check(uint32_t sequence)
{
	return UINT16_MAX - sequence % UINT16_MAX;
}

static inline void stamp_write(uint8_t *at, uint32_t sequence)
{
	frame_write32(at, sequence);
	frame_write16(at + sizeof(sequence), stamp_check(sequence));
}

static inline bool stamp_read(const uint8_t *at, uint32_t *sequence)
{
	*sequence = frame_read32(at);
	return frame_read16(at + sizeof(*sequence)) == stamp_check(*sequence);
}

struct frame_layout {
	uint64_t path_key;	/* of the destination MAC, VLANs and labels, leaving out ELs */
	uint32_t entropy_label; /* the topmost, or 0 */
	uint32_t labels_at;	/* equal to ip_at if there are none */
	uint32_t ip_at;
	uint32_t transport_at; /* 0 unless this is a whole UDP or TCP packet */
	uint32_t stamp_at;     /* 0 if there is no room for one */
	uint8_t protocol;
};

static inline uint32_t frame_skip_labels(const uint8_t *frame, uint32_t at, uint32_t size,
					 struct frame_layout *layout)
{
	bool after_eli = false;

	while (at + LSE_SIZE <= size) {
		uint32_t lse = frame_read32(frame + at);
		uint32_t label = lse_label(lse);

		at += LSE_SIZE;
		if (!after_eli)
			layout->path_key = (layout->path_key + label) * FRAME_KEY_MULTIPLIER;
		else if (layout->entropy_label == 0)
			layout->entropy_label = label;
		after_eli = !after_eli && label == LABEL_ELI;
		if (lse_is_bottom(lse))
			break;
	}
	return at;
}

static inline void frame_find_stamp(const uint8_t *frame, uint32_t size,
				    struct frame_layout *layout)
{
	const uint8_t *ip = frame + layout->ip_at;
	uint32_t at = layout->ip_at;
	uint32_t end = at;

	if (at + sizeof(struct rte_ipv4_hdr) + sizeof(struct rte_udp_hdr) > size)
		return;
	if (ip[0] >> 4 == 4) {
		if (frame_read16(ip + offsetof(struct rte_ipv4_hdr, fragment_offset)) &
		    (RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK))
			return;
		layout->protocol = ip[offsetof(struct rte_ipv4_hdr, next_proto_id)];
		end += frame_read16(ip + offsetof(struct rte_ipv4_hdr, total_length));
		at += (ip[0] & RTE_IPV4_HDR_IHL_MASK) * RTE_IPV4_IHL_MULTIPLIER;
	} else if (ip[0] >> 4 == 6) {
		layout->protocol = ip[offsetof(struct rte_ipv6_hdr, proto)];
		at += sizeof(struct rte_ipv6_hdr);
		end = at + frame_read16(ip + offsetof(struct rte_ipv6_hdr, payload_len));
	}
	end = RTE_MIN(end, size);

	uint32_t header_size;

	if (layout->protocol == IPPROTO_UDP)
		header_size = sizeof(struct rte_udp_hdr);
	else if (layout->protocol == IPPROTO_TCP && at + sizeof(struct rte_tcp_hdr) <= end)
		header_size = (frame[at + offsetof(struct rte_tcp_hdr, data_off)] >> 4) * 4;
	else
		return;
	if (at + header_size > end ||
	    (layout->protocol == IPPROTO_TCP && header_size < sizeof(struct rte_tcp_hdr)))
		return;
	layout->transport_at = at;
	if (at + header_size + STAMP_SIZE <= end)
		layout->stamp_at = at + header_size;
}

/* Reads no more than `size` bytes, whatever they hold. */
static __rte_always_inline struct frame_layout frame_parse(const uint8_t *frame, uint32_t size)
{
	struct frame_layout layout = {0};
	uint32_t at = RTE_ETHER_HDR_LEN;

	if (size < at)
		return layout;

	uint16_t type = frame_read16(frame + ETHER_TYPE_AT);

	layout.path_key = (uint64_t)frame_read32(frame) << 32 | (uint32_t)frame_read16(frame + 4)
									<< 16;
	while ((type == ETHERTYPE_VLAN || type == ETHERTYPE_QINQ) && at + RTE_VLAN_HLEN <= size) {
		layout.path_key += frame_read16(frame + at) & 0xfff;
		layout.path_key *= FRAME_KEY_MULTIPLIER;
		type = frame_read16(frame + at + 2);
		at += RTE_VLAN_HLEN;
	}
	layout.path_key = (layout.path_key + type) * FRAME_KEY_MULTIPLIER;
	layout.labels_at = at;
	layout.ip_at = at;
	if (type == ETHERTYPE_MPLS)
		layout.ip_at = frame_skip_labels(frame, at, size, &layout);
	else if (type != ETHERTYPE_IP && type != ETHERTYPE_IPV6)
		return layout;
	frame_find_stamp(frame, size, &layout);
	return layout;
}
