/*
 * Makes each port known on its link. Gratuitous ARP and unsolicited neighbour advertisements
 * correct neighbours' caches, and MLD reports tell switches which IPv6 groups to pass to us. Main
 * thread only.
 */
#pragma once

#include "base/loop.h"
#include "daemon/slowpath/mld.h"

struct slowpath;

struct announcer {
	struct slowpath *slowpath;
	unsigned int port;
	uint64_t identity; /* a digest of what was last announced; 0 while the link is down */
	bool has_ipv6_nexthop;
	unsigned int rounds_left;
	struct loop_timer round;
	struct loop_timer answer; /* to an MLD query */
	uint64_t version_1_until_ns;
};

/* Announce the port if its link has come up, or if its MAC, tags or addresses have changed. */
void announcer_follow_port(struct slowpath *slowpath, unsigned int port);

/* A port with no IPv6 address stays quiet in IPv6, until a next hop needs its link-local one. */
void announcer_enable_ipv6(struct slowpath *slowpath, unsigned int port);

void announcer_hear_query(struct slowpath *slowpath, unsigned int port,
			  const struct mld_query *query);
void announcer_stop(struct announcer *announcer);
