/*
 * Timers for the protocols' state machines. They read no clock: the owner of the set passes the
 * time in, so that a simulation can run hours in a second. Nothing here allocates.
 */
#pragma once

#include <bsd/sys/tree.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts as `{.expired = function}`. Stop it before freeing it. */
struct timer {
	void (*expired)(struct timer *timer);
	struct timers *set; /* NULL while it is not running */
	int64_t due_ms;
	uint64_t serial; /* timers that are due together expire in the order of their start */
	RB_ENTRY(timer) node;
};

/* Starts as `{.random = seed}`. A protocol sets `now_ms` whenever it is called. */
struct timers {
	int64_t now_ms;
	uint64_t random;
	uint64_t started;
	RB_HEAD(timer_tree, timer) running;
};

void timer_start(struct timers *set, struct timer *timer, int64_t delay_ms);

/* The same, unless the timer is due sooner already. */
void timer_hasten(struct timers *set, struct timer *timer, int64_t delay_ms);

/* Accepts a timer that is not running. */
void timer_stop(struct timer *timer);

static inline bool timer_is_running(const struct timer *timer)
{
	return timer->set != NULL;
}

/* Expire all that is due. Returns when the next timer is due, or INT64_MAX. */
int64_t timers_run(struct timers *set, int64_t now_ms);

/* From 75% to 100% of `interval_ms`, so that routers do not fall into step (ISO 10589 10.1). */
int64_t timers_jitter(struct timers *set, int64_t interval_ms);
