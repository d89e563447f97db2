/* Logs a worker that has not finished a turn of its poll loop for a second. */
#pragma once

#include "base/loop.h"
#include "daemon/commit/router.h"

struct watchdog {
	uint64_t stalled; /* a bit for each worker */

	struct router *router;
	struct loop *loop;
	struct loop_timer timer;
	bool probing;
	uint64_t probe; /* a grace period that began at the last tick */
};

void watchdog_start(struct watchdog *watchdog, struct router *router, struct loop *loop);
void watchdog_stop(struct watchdog *watchdog);

/* Mark these workers as stalled, and log those that were not. */
void watchdog_report(struct watchdog *watchdog, uint64_t workers);

#define WORKER_NAME_SIZE 48

/* "worker 1 (lcore 3)" */
char *worker_name(const struct router *router, unsigned int worker, char name[WORKER_NAME_SIZE]);
