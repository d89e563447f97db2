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

/* A run of changes needs no job for this, since each frees what those before it replaced. */
#define RECLAIM_DELAY_MS 10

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
	return router->announcing == 0 && router->retired_weight > RETIRED_WEIGHT_MAX;
}

bool router_reclaim(struct router *router)
{
	struct commit *commit;
	size_t freed = 0;

	jobs_assert_model_is_ours(router);
	while (router->announcing == 0 && (commit = STAILQ_FIRST(&router->retired)) != NULL &&
	       workers_grace_passed(router->workers, commit->grace)) {
		STAILQ_REMOVE_HEAD(&router->retired, link);
		freed += weight_of(commit);
		txn_reclaim(&commit->txn);
		commit_free(commit);
	}
	router->retired_weight -= freed;
	if (freed >= TRIM_WEIGHT)
		malloc_trim(0);
	return !STAILQ_EMPTY(&router->retired);
}

static bool has_work_to_reclaim(struct router_job *job)
{
	struct router *router = CONTAINER_OF(job, struct router, reclaim_job);
	const struct commit *oldest = STAILQ_FIRST(&router->retired);

	if (oldest == NULL)
		return false;
	reclaim_later(router);
	return workers_grace_passed(router->workers, oldest->grace);
}

static void run_reclaim(struct router_job *job)
{
	router_reclaim(CONTAINER_OF(job, struct router, reclaim_job));
}

static void submit_reclaim(struct loop_timer *timer)
{
	struct router *router = CONTAINER_OF(timer, struct router, reclaim_timer);

	if (router->reclaim_job.pending) {
		reclaim_later(router);
		return;
	}
	router->reclaim_job =
		(struct router_job){.prepare = has_work_to_reclaim, .run = run_reclaim};
	router_submit(router, &router->reclaim_job);
}

void reclaim_later(struct router *router)
{
	router->reclaim_timer.expired = submit_reclaim;
	if (!router->reclaim_timer.armed)
		loop_timer_start(router->jobs.thread.loop, &router->reclaim_timer,
				 RECLAIM_DELAY_MS);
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
	return true;
}

uint64_t router_grace_laggards(const struct router *router, uint64_t grace)
{
	return workers_grace_laggards(router->workers, grace);
}
