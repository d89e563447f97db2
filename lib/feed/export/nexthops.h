/* The `nexthops` table: by which port, and at which address, each first hop is reached. */
#pragma once

#include "feed/export/export.h"
#include "feed/topology/far_ends.h"
#include "feed/topology/routing.h"

struct nexthop {
	const struct hop *hop;
	struct far_end end;
	struct ip_address address; /* the end's, or else a guess */
	bool address_is_guess;
	char name[NODE_NAME_SIZE]; /* empty if the hop cannot be used */
};

/* Starts as `{0}`; free `all.items`. */
struct nexthops {
	VECTOR(struct nexthop) all;
};

/* Note the hops of each IGP, then name them all at once and enter them in the table. */
void nexthops_collect(struct nexthops *nexthops, const struct routing *routing);
void nexthops_add(struct nexthops *nexthops, const struct table_builder *builder);

/* NULL if the hop cannot be used. */
const char *nexthops_name(const struct nexthops *nexthops, const struct hop *hop);

/* The port whose subnet holds `address`, or NULL. */
const struct local_port *nexthops_port_toward(const struct local_config *local,
					      const struct ip_address *address);

/* Write the name of a next hop at `address`, which need be no router. False if no port has it. */
bool nexthops_add_gateway(const struct nexthops *nexthops, const struct table_builder *builder,
			  const struct ip_address *address, char name[NODE_NAME_SIZE]);
