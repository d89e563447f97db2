/* Stage 4: choose each packet's path from its group's shortlist, several packets to a vector. */
#pragma once

#include "dataplane/datapath/stage.h"

/*
 * With many groups in use the path is not in the cache, and the misses overlap far better here than
 * in the long loop of the next stage. A shortlist without paths only wastes the prefetch.
 */
static inline void note_choice(struct packet *packet, uint8_t choice)
{
	const uintptr_t paths = (uintptr_t)packet->group->shortlist.paths;

	packet->choice = choice;
	__builtin_prefetch((const void *)(paths + choice * sizeof(struct rewrite)));
}

STAGE void choose(struct forwarder *fw)
{
	const simd_int places = simd_lane_numbers() % QUAD_LANES;
	const simd_int quads = simd_lane_numbers() / QUAD_LANES;
	const size_t count = fw->count;

	for (size_t i = count; i % SIMD_QUADS != 0; i++)
		fw->packets[i].group = &group_none;
#pragma GCC unroll 2
	for (size_t i = 0; i < count; i += SIMD_QUADS) {
		const void *keys[SIMD_QUADS];
		const void *weights[SIMD_QUADS];

		for (size_t quad = 0; quad < SIMD_QUADS; quad++) {
			keys[quad] = fw->packets[i + quad].group->shortlist.keys;
			weights[quad] = fw->packets[i + quad].group->shortlist.weights;
		}

		simd_int scores =
			rendezvous_scores(simd_permute(simd_load(&fw->hashes[i]), quads),
					  simd_load_quads(keys), simd_load_quads(weights), places);
		simd_int best = simd_max_within(scores, QUAD_LANES);

#pragma GCC unroll 4
		for (size_t quad = 0; quad < SIMD_QUADS; quad++)
			note_choice(&fw->packets[i + quad], (uint8_t)best[quad * QUAD_LANES]);
	}
}
