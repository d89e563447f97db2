#include "daemon/slowpath/learnt_macs.h"

#include <string.h>

#include "daemon/slowpath/internal.h"

#define GRACE_WAIT_US 5000

/*
 * Workers read an adjacency with plain loads, and these are its only writes after it is published.
 * Each is one aligned store, so a packet gets the old value or the new one.
 */
#define RACES_WITH_WORKERS __attribute__((no_sanitize("thread"), noinline))

RACES_WITH_WORKERS static void write_mac(struct adjacency *adjacency, const struct mac_address *mac)
{
	uint64_t word;

	memcpy(&word, adjacency->header, sizeof(word));
	memcpy(&word, mac->bytes, MAC_SIZE);
	*(volatile uint64_t *)adjacency->header = word;
}

RACES_WITH_WORKERS static void make_ready(volatile struct adjacency *adjacency,
					  const struct port *port)
{
	adjacency->state = ADJACENCY_READY;
	if (!port->flow_id_border && !port->pcp_from_tc)
		adjacency->plain_frame_size = adjacency->header_size + adjacency->mtu;
}

static const struct mac_address *mac_for(const struct slowpath *slowpath,
					 const struct adjacency *adjacency)
{
	if (adjacency == NULL || !adjacency->learns_mac)
		return NULL;

	const struct neighbor *neighbor =
		neighbors_find(slowpath, adjacency->port, &adjacency->address);

	return neighbor != NULL && neighbor->resolved ? &neighbor->mac : NULL;
}

void learnt_macs_apply(struct slowpath *slowpath)
{
	struct router *router = slowpath->router;
	const struct cow_vector *adjacencies = router_snapshot(router)->adjacencies;
	bool any_unresolved = false;

	if (!router_is_busy(router))
		return;
	for (size_t id = 0; id < adjacencies->size; id++) {
		struct adjacency *adjacency = (struct adjacency *)adjacencies->items[id];
		const struct mac_address *mac = mac_for(slowpath, adjacency);

		if (mac != NULL && memcmp(adjacency->header, mac->bytes, MAC_SIZE) != 0) {
			write_mac(adjacency, mac);
			any_unresolved |= adjacency->state == ADJACENCY_UNRESOLVED;
		}
	}
	/* A worker that has copied the header without its MAC must still find it unresolved. */
	if (!any_unresolved)
		return;
	router_grace_wait(router, router_grace_start(router), GRACE_WAIT_US);
	for (size_t id = 0; id < adjacencies->size; id++) {
		struct adjacency *adjacency = (struct adjacency *)adjacencies->items[id];

		if (mac_for(slowpath, adjacency) != NULL &&
		    adjacency->state == ADJACENCY_UNRESOLVED)
			make_ready(adjacency, slowpath_port(slowpath, adjacency->port));
	}
}
