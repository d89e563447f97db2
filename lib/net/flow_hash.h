/*
 * The flow hash. It uses 32-bit multiplies only, so that a loop over packets becomes vector code.
 *
 * A CRC would be as quick, but it is linear: a router's own seed would only XOR in a constant, and
 * successive ECMP stages would still choose alike (RFC 7325 section 2.4).
 */
#pragma once

#include "net/label.h"

/* Macros, so that they also serve vectors of words. */
#define HASH_FOLD(x) ((x) ^ (x) >> 16)
#define HASH_STIR(x)                                   \
	do {                                           \
		(x) *= 0x85ebca6bU;                    \
		(x) = ((x) ^ (x) >> 13) * 0xc2b2ae35U; \
	} while (0)
#define HASH_MIX(x)                 \
	do {                        \
		(x) = HASH_FOLD(x); \
		HASH_STIR(x);       \
		(x) = HASH_FOLD(x); \
	} while (0)

/* Mix `word` into `hash`. Each input bit flips each output bit about half of the time. */
static inline uint32_t hash_word(uint32_t hash, uint32_t word)
{
	uint32_t x = hash ^ word;

	HASH_MIX(x);
	return x;
}

/* The hash of an IP flow, given its addresses as words. `ports` is 0 if they are left out. */
static inline uint32_t hash_flow(uint32_t seed, uint32_t protocol, uint32_t flow_label,
				 const uint32_t *addresses, unsigned int words, uint32_t ports)
{
	uint32_t hash = hash_word(seed, protocol << LABEL_BITS | flow_label);

	for (unsigned int i = 0; i < words; i++)
		hash = hash_word(hash, addresses[i]);
	return hash_word(hash, ports);
}

/* RFC 6790 section 3: an entropy label is never a reserved one. */
static inline uint32_t entropy_label(uint32_t hash)
{
	uint32_t label = hash >> (32 - LABEL_BITS);

	return label < LABEL_UNRESERVED_MIN ? label + LABEL_UNRESERVED_MIN : label;
}

/* An entropy label with a slice's ID in its top `slid_bits`. Slice 0 skips the reserved ones. */
static inline uint32_t sliced_entropy_label(uint32_t hash, uint32_t slid, unsigned int slid_bits)
{
	unsigned int entropy_bits = LABEL_BITS - slid_bits;
	uint32_t first = slid == 0 ? LABEL_UNRESERVED_MIN : slid << entropy_bits;
	uint32_t count = ((slid + 1) << entropy_bits) - first;

	return first + (uint32_t)((uint64_t)hash * count >> 32);
}
