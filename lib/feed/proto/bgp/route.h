/* What the UPDATE decoder hands to the decoder of each address family. */
#pragma once

#include "feed/proto/bgp/update.h"

/* The path attributes of one UPDATE. */
struct bgp_path {
	const struct bgp_sender *sender;
	struct cursor attributes[BGP_ATTRIBUTE_COUNT]; /* `at` is NULL for those that are absent */
	uint32_t origin_as;
	uint32_t local_preference;
	uint64_t digest;
};

/* Each takes one route of an MP_REACH_NLRI whose common attributes are sound. */
void bgp_link_state_reach(struct decoder *decoder, const struct bgp_path *path,
			  const struct lsdb_key *nlri);
void bgp_policy_reach(struct decoder *decoder, const struct bgp_path *path,
		      const struct lsdb_key *nlri);
