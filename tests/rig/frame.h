/* Builds frames for the rig, byte by byte and with none of the router's own helpers. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A UDP packet under any labels, addressed to RIG_MAC. */
struct frame_spec {
	unsigned int depth;
	const uint32_t *labels;
	bool ipv6;
	uint32_t src; /* for IPv6, the last 32 bits of an address in 2001:db8::/96 */
	uint64_t dst; /* for IPv6, the first 64 bits */
	uint16_t src_port;
	uint8_t tos;
	uint8_t ttl;	   /* of the labels and the IP header; 0 means 64 */
	unsigned int size; /* of the frame; raised to what the headers need */
};

/* Returns the frame's size. */
size_t frame_build(uint8_t *frame, const struct frame_spec *spec);
