/* An event loop for one thread: file descriptors, through epoll, and timers. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/epoll.h>

#include "base/chain.h"

struct loop {
	int epoll_fd;
	struct chain timers;
};

/* Watches and timers live inside their owners, which the callbacks find with CONTAINER_OF. */
struct loop_watch {
	int fd;
	void (*ready)(struct loop_watch *watch, uint32_t events);
};

struct loop_timer {
	void (*expired)(struct loop_timer *timer);
	bool armed;
	uint64_t deadline_ns;
	struct chain_link link;
};

int loop_open(struct loop *loop);
void loop_close(struct loop *loop);

/* Start watching for the EPOLL* `events`, or change them. */
int loop_watch(struct loop *loop, struct loop_watch *watch, uint32_t events);
void loop_unwatch(struct loop *loop, struct loop_watch *watch);

/* Fires once. Starting an armed timer moves its deadline. */
void loop_timer_start(struct loop *loop, struct loop_timer *timer, uint64_t delay_ms);
void loop_timer_stop(struct loop_timer *timer);

/*
 * Wait for one descriptor, then run the timers that are due. Since events are taken one at a time,
 * a callback may free any watch or timer that it has stopped.
 */
int loop_run_once(struct loop *loop);
