/*
 * Every change that an operator or a controller makes goes through here on its way to the router.
 * It is stored in the state directory if there is one, logged, and remembered so that it can be
 * undone, on request or because nobody confirmed it.
 */
#pragma once

#include "base/task.h"
#include "daemon/commit/router.h"
#include "daemon/state/state.h"
#include "daemon/state/undo.h"

#define CONFIRM_WITHIN_MAX_S 86400

/* It starts as `{0}`. The first group belongs to the job that is running. */
struct history {
	struct undo_stacks undo;
	struct state_extras extras;
	struct state state;
	bool has_state;

	struct router *router;
	struct loop *loop;
	struct router_observer observer;
	struct loop_timer timer; /* for the next rollback or rewrite */
	struct router_job upkeep;
	struct loop_timer sync_timer;
	struct task_thread syncer;
	int sync_fd; /* of the journal, while `syncer` is busy */
	uint64_t appends_scheduled;
	int next_sync_fd; /* if it has been written to since; or -1 */
	atomic_bool sync_failed;
};

/* --- Life cycle, in this order --- */

/* Only if there is to be a state directory. */
int history_open_state(struct history *history, const char *directory, struct error *err);

/* Create the router from the configuration file, and from what the state directory holds. */
int history_load(struct history *history, const char *path, struct router **router,
		 struct error *err);

/* Once the router has started. */
void history_start(struct history *history, struct router *router, struct loop *loop);

/* On the main thread, before and after the compiler thread runs. */
int history_start_syncing(struct history *history);
void history_stop(struct history *history);

void history_free(struct history *history);

/* --- For a job --- */

struct change {
	struct commit_request request;
	const char *user;	       /* who asked for it, for the log */
	unsigned int confirm_within_s; /* 0 if it needs no confirming */
};

/* As router_apply(). -EIO: the change could not be stored, and so was not made. */
int history_apply(struct history *history, const struct change *change, struct error *err);

/* Take back the last change of the edit's source. -ENOENT if none is remembered. */
int history_undo(struct history *history, const struct change *change, struct error *err);

/* Keep the changes of `source` that wait for confirmation. -ENOENT if there are none. */
int history_confirm(struct history *history, const char *source, const char *user,
		    struct error *err);

/* Read the configuration file again. */
int history_reload(struct history *history, const char *path, struct warnings *warnings,
		   struct error *err);

/* Take back changes whose time is up. If that fails, it is logged and tried again later. */
void history_roll_back(struct history *history, struct rollback *rollback);
