#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The Fletcher checksum of LSPs and LSAs (RFC 905 annex B), over bytes that include it. */
bool checksum_fletcher_is_valid(const uint8_t *bytes, size_t size);

/* Add to a one's complement sum (RFC 1071), which is 0xffff over a valid packet. */
uint16_t checksum_add(uint16_t sum, const uint8_t *bytes, size_t size);
