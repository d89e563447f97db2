/*
 * What the vector loops of IPv4 and IPv6 share. Each lane is a packet. A comparison gives all ones
 * in a lane where it holds, and 0 elsewhere. ip_examine() does the same work for a single packet,
 * and must come to the same hash and fill.
 */
#pragma once

#include "dataplane/datapath/forwarder.h"
#include "net/flow_hash.h"

/* Of the vectors that hold a row's words, the one for a field. */
#define COLUMN(words, type, field) (words)[offsetof(type, field) / sizeof(uint32_t)]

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

static inline simd_uint hash_mix_lanes(simd_uint x)
{
	HASH_MIX(x);
	return x;
}

/* As hash_flow(). `first` holds the protocol and the flow label. */
static __rte_always_inline simd_uint hash_flows(uint32_t seed, simd_uint first,
						const simd_uint *addresses, unsigned int words,
						simd_uint ports)
{
	simd_uint hash = hash_mix_lanes(first ^ seed);

#pragma GCC unroll 8
	for (unsigned int i = 0; i < words; i++)
		hash = hash_mix_lanes(hash ^ addresses[i]);
	return hash_mix_lanes(hash ^ ports);
}

/* RFC 3032 section 2.4.1: the TTL that came in is the outermost one, if labels were popped. */
static inline simd_uint ip_ttls_in(simd_uint header_ttl, simd_uint origin)
{
	const simd_uint carries = (simd_uint)((simd_int)origin < 0);

	static_assert(ORIGIN_CARRIES_TTL == 1U << 31, "the flag is read as the sign");
	return (header_ttl & ~carries) | (origin >> ORIGIN_TTL_SHIFT & LSE_TTL_MASK);
}

/* The packet holds its ports, the frame holds the packet, and the TTL does not run out here. */
static inline simd_int ip_fits_and_lives(simd_uint size, int header_size, simd_uint room,
					 simd_uint ttl)
{
	return ((simd_int)size > header_size + PORTS_SIZE - 1) & ((simd_int)ttl > 1) &
	       ~((simd_int)size > (simd_int)room);
}

/* A packet's fill, with the EL that entropy_label() gives. */
static inline simd_uint ip_fills_be(simd_uint hash, simd_uint tc, simd_uint ttl)
{
	simd_uint label = hash >> (32 - LABEL_BITS);

	label |= (simd_uint)((simd_int)label < LABEL_UNRESERVED_MIN) & LABEL_UNRESERVED_MIN;
	return simd_swap(label << LSE_LABEL_SHIFT | tc << LSE_TC_SHIFT | LSE_BOTTOM | ttl);
}
