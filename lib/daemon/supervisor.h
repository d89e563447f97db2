/* The main thread: it runs the loop, handles signals, and starts and stops the other threads. */
#pragma once

#include "base/loop.h"
#include "daemon/reload.h"
#include "daemon/replay/replay.h"

/* The owner sets the first four fields. */
struct supervisor {
	struct router *router;
	struct loop *loop;
	struct reload reload;
	const struct replay *replay; /* or NULL */

	struct loop_watch signals;
	struct loop_timer replay_poll;
	bool stopping;
	int status;
};

/* Keep the signals for the supervisor. Call it before there is a second thread. */
void supervisor_hold_signals(void);

/* On the main lcore: run the main thread and the workers, until a signal or the replay's end. */
int supervisor_run(struct supervisor *supervisor, struct error *err);
