/* Stage 4: choose each packet's path from its group's shortlist, several packets to a vector. */
#pragma once

#include "dataplane/datapath/stage.h"

/* Past this many, paths no longer stay in a core's own caches. */
#define CACHED_PATHS_MAX 2048

/*
 * Misses overlap far better here than in the long loop of the next stage. A shortlist without paths
 * only wastes the prefetch.
 */
static inline void prefetch_path(const struct group *group, size_t choice)
{
	const uintptr_t paths = (uintptr_t)group->shortlist.paths;

	__builtin_prefetch((const void *)(paths + choice * sizeof(struct rewrite)));
}

/* `prefetches` is a constant. */
static __rte_always_inline void choose_loop(struct forwarder *fw, const bool prefetches)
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
		for (size_t quad = 0; quad < SIMD_QUADS; quad++) {
			struct packet *packet = &fw->packets[i + quad];
			const uint8_t choice = simd_low_byte(best, quad * QUAD_LANES);

			if (prefetches)
				prefetch_path(packet->group, choice);
			packet->choice = choice;
		}
	}
}

STAGE void choose(struct forwarder *fw)
{
	if (fw->snapshot->path_count > CACHED_PATHS_MAX)
		choose_loop(fw, true);
	else
		choose_loop(fw, false);
}
