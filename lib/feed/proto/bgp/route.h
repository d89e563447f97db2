/* What the UPDATE decoder hands to the decoder of each address family. */
#pragma once

#include "feed/proto/bgp/update.h"

/* The path attributes of one UPDATE. */
struct bgp_update {
	const struct bgp_sender *sender;
	struct cursor attributes[BGP_ATTRIBUTE_COUNT]; /* `at` is NULL for those that are absent */
	uint32_t origin_as;
	uint32_t neighbor_as;	 /* the first of the AS_PATH, or else the peer's */
	uint32_t as_path_length; /* as RFC 4271 section 9.1.2.2 counts it */
	uint32_t local_preference;
	uint64_t digest;
};

/* Each takes one route of an MP_REACH_NLRI whose common attributes are sound. */
void bgp_link_state_reach(struct decoder *decoder, const struct bgp_update *update,
			  const struct lsdb_key *nlri);
void bgp_policy_reach(struct decoder *decoder, const struct bgp_update *update,
		      const struct lsdb_key *nlri);

/* A run of NLRI: one of the two IPv4 fields of an UPDATE, or a multiprotocol attribute. */
struct bgp_nlri_list {
	int family; /* -1: there is none, or it is of no use here */
	bool is_withdrawal;
	struct cursor next_hop;
	struct cursor nlri;
};

/* For the families of the RIB. Record a fault in the list's cursor if it cannot be read. */
void bgp_ip_routes_check(struct bgp_nlri_list list);

/* Each takes a list that has passed that check. The second treats any list as withdrawals. */
void bgp_ip_routes_reach(struct decoder *decoder, const struct bgp_update *update,
			 struct bgp_nlri_list list);
void bgp_ip_routes_withdraw(const struct bgp_sender *sender, struct bgp_nlri_list list);
