/* Stage 5: choose each packet's path from its group's shortlist, a packet to a lane. */
#pragma once

#include "dataplane/datapath/stage.h"

/* Past this many, paths no longer stay in a core's own caches. */
#define CACHED_PATHS_MAX 2048

static inline const struct rewrite *chosen_path(const struct forwarder *fw, size_t packet)
{
	return (const void *)((const uint8_t *)fw->group[packet]->shortlist.paths +
			      fw->choice[packet]);
}

STAGE void choose_places(struct forwarder *fw)
{
	const size_t count = fw->count;

	LANE_FOREACH (lane)
		fw->group[count + lane] = &group_none;
	for (size_t first = 0; first < count; first += SIMD_LANES) {
		const simd_int hashes = simd_load(&fw->hash[first]);
		const void *shortlists[SIMD_LANES];
		simd_uint keys[QUAD_LANES];
		simd_uint weights[QUAD_LANES];
		simd_int scores[QUAD_LANES];

		LANE_FOREACH (lane)
			shortlists[lane] = &fw->group[first + lane]->shortlist;
		simd_load_columns(keys, shortlists, offsetof(struct shortlist, keys));
		simd_load_columns(weights, shortlists, offsetof(struct shortlist, weights));
#pragma GCC unroll 4
		for (int place = 0; place < QUAD_LANES; place++)
			scores[place] =
				rendezvous_scores(hashes, (simd_int)keys[place],
						  (simd_int)weights[place], (simd_int){0} + place);

		const simd_int best =
			simd_max(simd_max(scores[0], scores[1]), simd_max(scores[2], scores[3]));

		simd_store(&fw->choice[first], ((simd_uint)best & RENDEZVOUS_PLACE_MASK) *
						       (uint32_t)sizeof(struct rewrite));
	}
}

/* Misses overlap far better here than in the long loop of the next stage. */
STAGE void prefetch_paths(const struct forwarder *fw)
{
	const size_t count = fw->count;

	for (size_t packet = 0; packet < count; packet++)
		__builtin_prefetch(chosen_path(fw, packet));
	/* gcc takes a function that only prefetches to do nothing, and drops the call. */
	rte_compiler_barrier();
}

static inline void choose(struct forwarder *fw)
{
	if (fw->group_flags & GROUP_HAS_CHOICE)
		choose_places(fw);
	else
		memset(fw->choice, 0, fw->count * sizeof(*fw->choice));
	if (fw->snapshot->path_count > CACHED_PATHS_MAX)
		prefetch_paths(fw);
}
