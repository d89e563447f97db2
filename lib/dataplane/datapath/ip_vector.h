/*
 * What the vector loops of IPv4 and IPv6 share. Each lane is a packet. A comparison gives all ones
 * in a lane where it holds, and 0 elsewhere. ip_examine() does the same work for a single packet,
 * and must come to the same hash and fill.
 */
#pragma once

#include "dataplane/datapath/forwarder.h"
#include "net/flow_hash.h"

/* In place of the size of a packet that has failed a quick check. No frame holds that much. */
#define SIZE_UNCHECKED UINT32_MAX

struct hash_settings {
	uint32_t seed;
	uint32_t port_mask;
	uint32_t flow_label_mask;
};

static inline struct hash_settings hash_settings_of(const struct settings *settings)
{
	return (struct hash_settings){settings->hash_seed, settings->hash_ports ? UINT32_MAX : 0,
				      settings->hash_flow_label ? IPV6_FLOW_LABEL_MASK : 0};
}

static inline simd_uint hash_step_lanes(simd_uint hash, simd_uint word)
{
	hash ^= HASH_FOLD(word);
	HASH_STIR(hash);
	return hash;
}

/*
 * As hash_flow(). `first` holds the protocol and the flow label. Folding twice changes nothing, so
 * the fold that ends one word's mix and the one that starts the next are needed only for the word.
 */
static __rte_always_inline simd_uint hash_flows(uint32_t seed, simd_uint first,
						const simd_uint *addresses, unsigned int words,
						simd_uint ports)
{
	simd_uint hash = hash_step_lanes((simd_uint){0}, first ^ seed);

#pragma GCC unroll 8
	for (unsigned int i = 0; i < words; i++)
		hash = hash_step_lanes(hash, addresses[i]);
	hash = hash_step_lanes(hash, ports);
	return HASH_FOLD(hash);
}

/* RFC 3032 section 2.4.1: the TTL that came in is the outermost one, if labels were popped. */
static inline simd_uint ip_ttls_in(simd_uint header_ttl, simd_int carried)
{
	return simd_select(carried == 0, header_ttl, (simd_uint)carried) & LSE_TTL_MASK;
}

/* The packet's own length leaves room for its ports, and the TTL does not run out here. */
static inline simd_int ip_has_ports_and_lives(simd_uint size, int header_size, simd_uint ttl)
{
	return ((simd_int)size > header_size + PORTS_SIZE - 1) & ((simd_int)ttl > 1);
}

static inline simd_uint sum_halves(simd_uint word)
{
	return (word & 0xffff) + (word >> 16);
}

/*
 * An IPv4 header's third word with a new TTL, which the checksum follows (RFC 1624, equation 3).
 * The word is given in host order, and returned in wire order.
 */
static inline simd_uint ipv4_ttl_words(simd_uint word, simd_uint ttl)
{
	const simd_uint upper = ttl << 8 | (word >> 16 & 0xff);
	const simd_uint checksum = sum_halves(sum_halves(sum_halves(~word) + upper)) ^ 0xffff;

	return simd_swap(upper << 16 | checksum);
}

/* A packet's fill, with the EL that entropy_label() gives. */
static inline simd_uint ip_fills_be(simd_uint hash, simd_uint tc, simd_uint ttl)
{
	simd_uint label = hash >> (32 - LABEL_BITS);

	label |= (simd_uint)((simd_int)label < LABEL_UNRESERVED_MIN) & LABEL_UNRESERVED_MIN;
	return simd_swap(label << LSE_LABEL_SHIFT | tc << LSE_TC_SHIFT | LSE_BOTTOM | ttl);
}
