/*
 * What the daemon learns on the wire, in the form of ordinary entries. It ranks just after
 * "static", is the only source whose names may begin with '@', and is left out of the merged dump.
 *
 *   nexthop "@PORT"          the port's subnets; `up` is the state of its link
 *   nexthop "@PORT/ADDRESS"  a resolved neighbour, with its `mac`
 *   nexthop "@PORT/ADDRESS/bfd"
 *                            present while the BFD session to that address has failed
 *   routes                   connected subnets, neighbours in them, and `local` addresses
 *
 * The routes of neighbours alone rank last.
 */
#pragma once

#include "rib/model/config.h"

#define SOURCE_LIVE "@live"
#define LIVE_NAME_SIZE (NAME_LENGTH_MAX + IP_TEXT_SIZE + sizeof("@//bfd"))

/* These return `name`. */
char *live_link_name(const char *port, char name[LIVE_NAME_SIZE]);
char *live_neighbor_name(const char *port, const struct ip_address *address,
			 char name[LIVE_NAME_SIZE]);
char *live_bfd_name(const char *port, const struct ip_address *address, char name[LIVE_NAME_SIZE]);

/* The next hop that a neighbour's name stands for until the neighbour has answered. */
struct unresolved_neighbor {
	struct nexthop_config nexthop;
	char port[NAME_LENGTH_MAX + 1];
};

/* NULL if the name is not a neighbour's. */
const struct nexthop_config *live_neighbor_parse(const char *name,
						 struct unresolved_neighbor *neighbor);
