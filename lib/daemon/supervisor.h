/* The control thread: it runs the loop, handles signals, frees old snapshots, stops workers. */
#pragma once

#include "base/loop.h"
#include "daemon/replay/replay.h"

/* The owner sets the first four fields. */
struct supervisor {
	struct router *router;
	struct loop *loop;
	const char *config_path;
	const struct replay *replay; /* or NULL */

	struct loop_watch signals;
	struct loop_timer reclaim;
	struct loop_timer replay_poll;
	struct router_observer observer;
	bool stopping;
	int status;
};

/* Keep the signals for the supervisor. Call it before there is a second thread. */
void supervisor_hold_signals(void);

/* On the main lcore: run the control thread and the workers, until a signal or the replay's end. */
int supervisor_run(struct supervisor *supervisor, struct error *err);
