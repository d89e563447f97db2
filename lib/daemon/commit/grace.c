/* Waiting for the workers to move on, and freeing what they can no longer reach. */
#include <malloc.h>
#include <stdlib.h>
#include <unistd.h>

#include <rte_pause.h>

#include "daemon/commit/internal.h"

/*
 * A running worker finishes its turn within microseconds, so we spin at first. One that shares our
 * core cannot run until we sleep.
 */
#define SPIN_NS (20 * NS_PER_US)
#define NAP_US 20

/*
 * The memory that a commit keeps alive is estimated as a weight: one for each changed entry (some
 * hundred bytes), plus a constant for the pages of the snapshot that it copied.
 */
#define COMMIT_WEIGHT 200
#define RETIRED_WEIGHT_MAX (2 * TABLE_ENTRIES_MAX)
#define TRIM_WEIGHT 50000

static size_t weight_of(const struct commit *commit)
{
	return COMMIT_WEIGHT + commit->changes.count;
}

void commit_retire(struct router *router, struct commit *commit)
{
	commit->grace = workers_grace_start(router->workers);
	router->retired_weight += weight_of(commit);
	STAILQ_INSERT_TAIL(&router->retired, commit, link);
}

bool commits_pile_up(const struct router *router)
{
	return router->notifying == 0 && router->retired_weight > RETIRED_WEIGHT_MAX;
}

bool router_reclaim(struct router *router)
{
	struct commit *commit;
	size_t freed = 0;

	while (router->notifying == 0 && (commit = STAILQ_FIRST(&router->retired)) != NULL &&
	       workers_grace_passed(router->workers, commit->grace)) {
		STAILQ_REMOVE_HEAD(&router->retired, link);
		freed += weight_of(commit);
		txn_reclaim(&commit->txn);
		buffer_free(&commit->report.policy_events);
		free(commit->changes.items);
		free(commit);
	}
	router->retired_weight -= freed;
	if (freed >= TRIM_WEIGHT)
		malloc_trim(0);
	return !STAILQ_EMPTY(&router->retired);
}

uint64_t router_grace_start(struct router *router)
{
	return workers_grace_start(router->workers);
}

bool router_grace_wait(struct router *router, uint64_t grace, unsigned int timeout_us)
{
	uint64_t start = monotonic_ns();

	while (!workers_grace_passed(router->workers, grace)) {
		uint64_t waited_ns = monotonic_ns() - start;

		if (waited_ns >= timeout_us * NS_PER_US)
			return false;
		if (waited_ns < SPIN_NS)
			rte_pause();
		else
			usleep(NAP_US);
	}
	router_reclaim(router);
	return true;
}

uint64_t router_grace_laggards(const struct router *router, uint64_t grace)
{
	return workers_grace_laggards(router->workers, grace);
}
