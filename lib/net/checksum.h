/*
 * The Internet checksum of IP, ICMP, UDP and OSPF packets (RFC 1071), and the Fletcher checksum of
 * IS-IS LSPs and OSPF LSAs (RFC 905 annex B). All values are in host order.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "net/address.h"

/* Add the carries of a 32-bit sum back into its low 16 bits. */
static inline uint32_t checksum_fold(uint32_t sum)
{
	/* The upper half of this is the sum of both halves, plus the carry out of that sum. */
	return (sum + (sum << 16 | sum >> 16)) >> 16;
}

/* Add `bytes` to a running sum, which starts at 0. Only the last piece may have an odd size. */
uint32_t checksum_add(uint32_t sum, const uint8_t *bytes, size_t size);

/* The sum of the IPv4 or IPv6 pseudo-header for `size` bytes of `protocol`. */
uint32_t checksum_pseudo_header(const struct ip_address *src, const struct ip_address *dst,
				uint8_t protocol, size_t size);

/* The checksum field for a sum. It is 0 if the sum already covered a correct checksum. */
static inline uint16_t checksum_finish(uint32_t sum)
{
	return ~checksum_fold(sum);
}

/* The checksum after one 16-bit word has changed (RFC 1624, equation 3). */
static inline uint32_t checksum_adjust(uint32_t checksum, uint32_t before, uint32_t after)
{
	return checksum_fold((checksum ^ 0xffff) + (before ^ 0xffff) + after) ^ 0xffff;
}

/* Whether `bytes`, which include their Fletcher checksum, are intact. */
bool checksum_fletcher_is_valid(const uint8_t *bytes, size_t size);

/* Compute the Fletcher checksum of `bytes`, and store it in the two bytes at offset `at`. */
void checksum_fletcher_set(uint8_t *bytes, size_t size, size_t at);
