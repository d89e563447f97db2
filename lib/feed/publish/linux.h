/*
 * Keeps Linux's main routing table in step with the IGP's routes, over netlink. The routes lead
 * through the ports' TAPs, and have a high metric, so that the machine's own routes win.
 *
 * They stay when the feed stops, so that a restart does not cut off whoever is logged in. The next
 * run takes them over, and deletes those that it does not want once its database is complete.
 */
#pragma once

#include <net/if.h>

#include "base/log.h"
#include "feed/common/memory.h"
#include "feed/export/document.h"
#include "feed/lsdb/advert.h"

#define LINUX_ROUTE_METRIC 32768

struct port_tap {
	char port[NODE_NAME_SIZE];
	char tap[IFNAMSIZ];
};

/* Starts as `{0}`. */
struct linux_routes {
	struct document wanted; /* its `routes`, as export/linux_routes.c writes them */
	struct document installed;
	VECTOR(struct port_tap) taps;
	struct mnl_socket *requests, *events;
	uint32_t sequence;
	bool is_pending;   /* `wanted` has changed */
	bool was_complete; /* at the last look at Linux's table */
	uint64_t look_ns;  /* when to look at it again */
	struct log_limit limit;
};

void linux_routes_patch(struct linux_routes *routes, struct json_span patch);

/* Takes the rows of ports.list. Routes can lead only through these TAPs. */
void linux_routes_set_ports(struct linux_routes *routes, struct json_span ports);

/* Do what is due. Failures are logged, and tried again when an interface or an address changes. */
void linux_routes_run(struct linux_routes *routes, bool is_complete);

/* Call linux_routes_run() when this can be read, and at least once a second. -1 if there is none.
 */
int linux_routes_fd(const struct linux_routes *routes);
void linux_routes_free(struct linux_routes *routes);
