/* Reading and writing header fields, which may lie at any alignment. */
#pragma once

#include <endian.h>
#include <stdint.h>
#include <string.h>

#include "net/checksum.h"

#define IPV4_HEADER_SIZE 20
#define IPV4_LENGTH_AT 2
#define IPV4_FRAGMENT_AT 6
#define IPV4_TTL_AT 8
#define IPV4_PROTOCOL_AT 9
#define IPV4_CHECKSUM_AT 10
#define IPV4_SRC_AT 12
#define IPV4_DST_AT 16
#define IPV4_FRAGMENT_MASK 0x3fffU /* more fragments, and the offset */

#define IPV6_HEADER_SIZE 40
#define IPV6_LENGTH_AT 4
#define IPV6_NEXT_HEADER_AT 6
#define IPV6_HOP_LIMIT_AT 7
#define IPV6_SRC_AT 8
#define IPV6_DST_AT 24
#define IPV6_FLOW_LABEL_MASK 0xfffffU

#define PORTS_SIZE 4

#define UDP_HEADER_SIZE 8
#define UDP_DST_PORT_AT 2
#define UDP_LENGTH_AT 4
#define UDP_CHECKSUM_AT 6

/* The `raw` functions leave a value in wire order; the `be` ones convert it to host order. */
static inline uint32_t load_raw32(const uint8_t *at)
{
	uint32_t value;

	memcpy(&value, at, sizeof(value));
	return value;
}

static inline uint16_t load_raw16(const uint8_t *at)
{
	uint16_t value;

	memcpy(&value, at, sizeof(value));
	return value;
}

static inline void store_raw32(uint8_t *at, uint32_t value)
{
	memcpy(at, &value, sizeof(value));
}

static inline void store_raw16(uint8_t *at, uint16_t value)
{
	memcpy(at, &value, sizeof(value));
}

static inline uint32_t load_be32(const uint8_t *at)
{
	return be32toh(load_raw32(at));
}

static inline uint16_t load_be16(const uint8_t *at)
{
	return be16toh(load_raw16(at));
}

static inline void store_be32(uint8_t *at, uint32_t value)
{
	store_raw32(at, htobe32(value));
}

static inline void store_be16(uint8_t *at, uint16_t value)
{
	store_raw16(at, htobe16(value));
}

static inline unsigned int ip_version(const uint8_t *header)
{
	return header[0] >> 4;
}

/* The top three bits of an IP header's DSCP. */
static inline unsigned int ip_precedence(const uint8_t *header)
{
	return load_be16(header) >> (ip_version(header) == 4 ? 5 : 9) & 7;
}

static inline uint32_t ipv4_header_size(const uint8_t *header)
{
	return (header[0] & 0xfU) * 4;
}

/* In place. A one's complement sum does not depend on the byte order (RFC 1071 section 2). */
static inline void ipv4_set_ttl(uint8_t *header, uint8_t ttl)
{
	const unsigned int shift = htobe16(1) == 1 ? 8 : 0; /* of the TTL within its word */
	uint32_t checksum =
		checksum_adjust(load_raw16(header + IPV4_CHECKSUM_AT),
				(uint32_t)header[IPV4_TTL_AT] << shift, (uint32_t)ttl << shift);

	header[IPV4_TTL_AT] = ttl;
	store_raw16(header + IPV4_CHECKSUM_AT, checksum);
}
