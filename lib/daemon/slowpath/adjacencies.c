/*
 * Takes next hops out of use, and back in, as links, neighbours and BFD sessions change. This sets
 * their liveness bits at once; the model hears of the same change later, through live.c.
 */
#include "daemon/slowpath/internal.h"
#include "daemon/slowpath/learnt_macs.h"

/* Until a next hop has answered, and the workers have its MAC, other paths serve better. */
static bool is_silent(struct slowpath *slowpath, const struct adjacency *adjacency)
{
	if (!adjacency->learns_mac)
		return false;

	const struct neighbor *neighbor =
		neighbors_require(slowpath, adjacency->port, &adjacency->address);

	return neighbor == NULL || !neighbor->resolved || neighbor->has_failed ||
	       adjacency->state != ADJACENCY_READY;
}

void slowpath_sync_adjacencies(struct slowpath *slowpath)
{
	const struct snapshot *snapshot = router_snapshot(slowpath->router);
	const struct liveness *liveness = &snapshot->liveness;

	if (!slowpath_is_live(slowpath))
		return;
	learnt_macs_apply(slowpath);
	slowpath->adjacencies_are_stale = false;
	slowpath->neighbors.pass++;
	for (uint32_t id = NO_ADJACENCY + 1; id < snapshot->adjacencies->size; id++) {
		const struct adjacency *adjacency = snapshot->adjacencies->items[id];

		if (adjacency == NULL)
			continue;

		enum bfd_verdict verdict =
			adjacency->has_bfd ? bfd_link_verdict(&slowpath->bfd, adjacency->port,
							      &adjacency->address)
					   : BFD_USABLE;

		liveness_set(liveness, id, FAULT_LINK_DOWN,
			     slowpath->live.link_down[adjacency->port]);
		liveness_set(liveness, id, FAULT_BFD_DOWN, verdict == BFD_PATH_DOWN);
		liveness_set(liveness, id, FAULT_SILENT,
			     is_silent(slowpath, adjacency) || verdict == BFD_UNCONFIRMED);
	}
}

void slowpath_publish(struct slowpath *slowpath)
{
	if (slowpath->adjacencies_are_stale)
		slowpath_sync_adjacencies(slowpath);
	live_publish(slowpath);
}
