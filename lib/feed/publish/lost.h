/*
 * Next hops that the network has lost, but that elsrd will not delete because an entry of another
 * source names them. They stay in the feed's source, marked down, until nothing names them.
 */
#pragma once

#include "feed/publish/source.h"

/* Starts as `{0}`. */
struct lost_nexthops {
	struct document entries;
	bool may_be_unused; /* another source has changed since deleting them was last tried */
};

/* Keep each next hop that is in `held` and not in `wanted`. Returns how many those are. */
int lost_nexthops_keep(struct lost_nexthops *lost, const struct document *held,
		       const struct document *wanted);

/* Add them to `wanted`, except where it has a next hop of that name again. */
void lost_nexthops_add_to(const struct lost_nexthops *lost, struct document *wanted);

/* Forget those that `sent` no longer has marked down: they are back, or deleted. */
void lost_nexthops_prune(struct lost_nexthops *lost, const struct document *sent);

/* Delete those that are no longer named, from elsrd and from `sent`. */
int lost_nexthops_delete_unused(struct lost_nexthops *lost, struct source *source,
				struct document *sent, struct error *err);
