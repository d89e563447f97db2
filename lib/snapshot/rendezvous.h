/*
 * Weighted rendezvous hashing, computed for each packet with one vector lane for each member.
 *
 * Every member draws a number from the flow's hash and its own key, and the best score wins. A
 * member's score depends on nothing but the flow and that member. So when one member goes, only its
 * own flows move, and there is no table to rebuild or to round the shares.
 *
 * The score is weight / E, where E = -ln(1 - v) and v is the draw, uniform in (0, 1). E is then
 * exponentially distributed, which makes each member win in proportion to its weight.
 */
#pragma once

#include "snapshot/simd.h"

/* The low bits of a score hold the member's place, so that the best score names the winner. */
#define RENDEZVOUS_MEMBERS_MAX 1024
#define RENDEZVOUS_PLACE_MASK (RENDEZVOUS_MEMBERS_MAX - 1)

/* The key is an odd multiplier: each hash then gives the member a different draw. */
static inline uint32_t rendezvous_key(uint64_t digest)
{
	return (uint32_t)(digest >> 32) | 1;
}

/*
 * Up to a constant factor, 1 / E is close to (sqrt(1 - v) + 0.374) / v - 0.176. The constants are
 * fitted to keep every share within about 0.2% of its due. Unlike a logarithm from a library, these
 * operations are exactly rounded, so all instruction sets choose alike. Here v is scaled by 2^32.
 */
static inline simd_int rendezvous_scores(simd_int hashes, simd_int keys, simd_int weights,
					 simd_int places)
{
	simd_int draws = (simd_int)((simd_uint)hashes * (simd_uint)keys);
	simd_float centred = __builtin_convertvector(draws, simd_float);
	simd_float v = centred + (0x1p31F + 256); /* never 0 */
	simd_float inverse =
		(simd_sqrt(0x1p31F - centred) + 0.374F * 0x1p16F) / v - 0.176F * 0x1p-16F;

	/* Floats that are not negative compare as their bits do. */
	return ((simd_int)(inverse * (simd_float)weights) & ~RENDEZVOUS_PLACE_MASK) | places;
}

/*
 * The place of the member that gets the flow. `hash` must be well mixed. A member of weight 0 wins
 * only if all have that weight. Both arrays are read in whole vectors, up to SIMD_LANES_MAX past
 * their end.
 */
static inline unsigned int rendezvous_winner(const uint32_t *keys, const float *weights,
					     unsigned int count, uint32_t hash)
{
	const simd_int hashes = (simd_int){0} + (int32_t)hash;
	simd_int places = simd_lane_numbers();
	simd_int best = {0};

	for (unsigned int first = 0; first < count; first += SIMD_LANES, places += SIMD_LANES) {
		simd_int present = places < (int32_t)count;

		best = simd_max(best, rendezvous_scores(hashes, simd_load(keys + first),
							simd_load(weights + first) & present,
							places & present));
	}
	return simd_greatest(best) & RENDEZVOUS_PLACE_MASK;
}
