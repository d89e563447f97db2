/*
 * A thread that runs slow tasks for an event loop, one at a time. Whatever the loop's thread wrote
 * before task_start() is visible to the task, and whatever the task wrote is visible to `done`. So
 * data can pass back and forth with a task, and needs no lock.
 */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "base/loop.h"

/* The owner sets the two callbacks. */
struct task_thread {
	void (*run)(struct task_thread *thread);  /* on the thread */
	void (*done)(struct task_thread *thread); /* afterwards, in the loop */
	bool busy;				  /* from task_start() until `done` is called */

	struct loop *loop; /* NULL while there is no thread */
	struct loop_watch wakeup;
	pthread_t id;
	sem_t started;
	atomic_bool finished;
	atomic_bool closing;
};

/* The thread inherits the caller's CPUs and signal mask. `name` has at most 15 bytes. */
int task_thread_open(struct task_thread *thread, struct loop *loop, const char *name);

/* Wait for the task in progress, if any, and call `done` for it. Does nothing if not open. */
void task_thread_close(struct task_thread *thread);

/* The CPU time that the thread has used since it was opened. */
uint64_t task_thread_cpu_ns(const struct task_thread *thread);

/* The thread must not be busy. */
void task_start(struct task_thread *thread);
