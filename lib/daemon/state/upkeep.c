/* The history's life cycle, and what it does unasked: rollbacks, rewrites and syncs. */
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "daemon/state/history.h"

/* A power cut can lose the changes of this long, plus the time that the disk takes. */
#define SYNC_DELAY_MS 200

int history_open_state(struct history *history, const char *directory, struct error *err)
{
	history->has_state = true;
	return state_open(&history->state, directory, err);
}

int history_load(struct history *history, const char *path, struct router **router,
		 struct error *err)
{
	struct buffer text = {0};
	struct json_span file;
	struct model *model = NULL;
	int status = json_load_file(path, DOCUMENT_SIZE_MAX, &text, &file, err);

	if (status == 0 && history->has_state)
		status = state_restore(&history->state, file, path, &history->extras, &model, err);
	if (status == 0)
		status = model != NULL ? router_create_from_model(model, router, err)
				       : router_create(file, router, err);
	buffer_free(&text);
	return status;
}

/* --- Syncing, on a thread of its own, so that no change waits for the disk --- */

static void sync_journal(struct task_thread *thread)
{
	struct history *history = CONTAINER_OF(thread, struct history, syncer);

	if (fdatasync(history->sync_fd) < 0) {
		log_error("cannot sync the journal: %s; it will be written afresh",
			  strerror(errno));
		history->sync_failed = true;
	}
	close(history->sync_fd);
}

static void start_sync(struct loop_timer *timer)
{
	struct history *history = CONTAINER_OF(timer, struct history, sync_timer);

	if (history->syncer.busy || history->next_sync_fd < 0)
		return;
	history->sync_fd = history->next_sync_fd;
	history->next_sync_fd = -1;
	task_start(&history->syncer);
}

static void on_synced(struct task_thread *thread)
{
	struct history *history = CONTAINER_OF(thread, struct history, syncer);

	if (history->sync_failed)
		loop_timer_start(history->loop, &history->timer, 0);
	if (!history->sync_timer.armed)
		start_sync(&history->sync_timer);
}

/* A duplicate of the descriptor stays valid even if the compiler thread starts a new file. */
static void schedule_sync(struct history *history)
{
	const struct journal *journal = &history->state.journal;

	if (history->syncer.loop == NULL || journal->fd < 0 ||
	    journal->appends == history->appends_scheduled)
		return;
	if (history->next_sync_fd >= 0)
		close(history->next_sync_fd);
	history->next_sync_fd = fcntl(journal->fd, F_DUPFD_CLOEXEC, 0);
	history->appends_scheduled = journal->appends;
	if (!history->sync_timer.armed)
		loop_timer_start(history->loop, &history->sync_timer, SYNC_DELAY_MS);
}

/* --- Rollbacks and rewrites, as a job --- */

static struct rollback *first_rollback(const struct history *history)
{
	struct rollback *first = NULL;

	CHAIN_FOREACH (link, &history->extras.rollbacks) {
		struct rollback *rollback = CONTAINER_OF(link, struct rollback, link);

		if (first == NULL || rollback->deadline_ns < first->deadline_ns)
			first = rollback;
	}
	return first;
}

static void rewrite(struct history *history)
{
	struct error err;

	if (state_rewrite(&history->state, router_model(history->router), &history->extras, &err) <
	    0)
		log_error("%s%s", err.message,
			  history->state.is_stale
				  ? "; changes are refused until the state can be stored"
				  : "");
	malloc_trim(0);
}

static void run_upkeep(struct router_job *job)
{
	struct history *history = CONTAINER_OF(job, struct history, upkeep);
	struct rollback *rollback = first_rollback(history);

	/* After a failed sync, Linux may have dropped the pages and will not say so again. */
	history->state.is_stale |= atomic_exchange(&history->sync_failed, false);
	if (rollback != NULL && rollback->deadline_ns <= monotonic_ns())
		history_roll_back(history, rollback);
	else if (history->has_state && state_wants_rewrite(&history->state))
		rewrite(history);
}

static void submit_upkeep(struct loop_timer *timer)
{
	struct history *history = CONTAINER_OF(timer, struct history, timer);

	router_submit(history->router, &history->upkeep);
}

/* A stale journal is rewritten by the next change instead, so that a full disk causes no loop. */
static void after_job(struct router_observer *observer)
{
	struct history *history = CONTAINER_OF(observer, struct history, observer);
	const struct rollback *rollback = first_rollback(history);
	uint64_t now = monotonic_ns();

	if (history->has_state)
		schedule_sync(history);
	if (history->sync_failed ||
	    (history->has_state && state_is_mostly_obsolete(&history->state)))
		loop_timer_start(history->loop, &history->timer, 0);
	else if (rollback != NULL)
		loop_timer_start(history->loop, &history->timer,
				 howmany(MAX(rollback->deadline_ns, now) - now, NS_PER_MS));
}

void history_start(struct history *history, struct router *router, struct loop *loop)
{
	history->router = router;
	history->loop = loop;
	history->observer.after_job = after_job;
	history->timer.expired = submit_upkeep;
	history->upkeep.run = run_upkeep;
	history->sync_timer.expired = start_sync;
	history->syncer = (struct task_thread){.run = sync_journal, .done = on_synced};
	history->next_sync_fd = -1;
	router_observe(router, &history->observer);
	if (history->has_state && state_wants_rewrite(&history->state))
		rewrite(history);
}

int history_start_syncing(struct history *history)
{
	return history->has_state ? task_thread_open(&history->syncer, history->loop, "elsr-sync")
				  : 0;
}

void history_stop(struct history *history)
{
	loop_timer_stop(&history->sync_timer);
	start_sync(&history->sync_timer);
	task_thread_close(&history->syncer);
	loop_timer_stop(&history->timer);
}

void history_free(struct history *history)
{
	if (history->router != NULL)
		router_unobserve(&history->observer);
	while (history->extras.rollbacks.first != NULL)
		rollback_remove(
			CONTAINER_OF(history->extras.rollbacks.first, struct rollback, link));
	undo_free(&history->undo);
	if (history->has_state)
		state_close(&history->state);
}
