#include "base/task.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/util.h"

static void *run_tasks(void *argument)
{
	struct task_thread *thread = argument;

	for (;;) {
		if (sem_wait(&thread->started) < 0)
			continue;
		if (thread->closing)
			return NULL;
		thread->run(thread);
		thread->finished = true;
		eventfd_write(thread->wakeup.fd, 1);
	}
}

static void collect(struct task_thread *thread)
{
	eventfd_t count;

	if (eventfd_read(thread->wakeup.fd, &count) == 0 &&
	    atomic_exchange(&thread->finished, false)) {
		thread->busy = false;
		thread->done(thread);
	}
}

static void on_wakeup(struct loop_watch *watch, uint32_t events)
{
	(void)events;
	collect(CONTAINER_OF(watch, struct task_thread, wakeup));
}

int task_thread_open(struct task_thread *thread, struct loop *loop, const char *name)
{
	/* It blocks, for task_thread_close(). The loop reads it only when it is ready. */
	thread->wakeup = (struct loop_watch){eventfd(0, EFD_CLOEXEC), on_wakeup};
	if (thread->wakeup.fd < 0)
		return -errno;
	thread->closing = false;
	sem_init(&thread->started, 0, 0);

	int status = loop_watch(loop, &thread->wakeup, EPOLLIN);

	if (status == 0)
		status = -pthread_create(&thread->id, NULL, run_tasks, thread);
	if (status < 0) {
		close(thread->wakeup.fd);
		return status;
	}
	pthread_setname_np(thread->id, name);
	thread->loop = loop;
	return 0;
}

void task_thread_close(struct task_thread *thread)
{
	if (thread->loop == NULL)
		return;
	while (thread->busy)
		collect(thread);
	thread->closing = true;
	sem_post(&thread->started);
	pthread_join(thread->id, NULL);
	sem_destroy(&thread->started);
	loop_unwatch(thread->loop, &thread->wakeup);
	close(thread->wakeup.fd);
	thread->loop = NULL;
}

uint64_t task_thread_cpu_ns(const struct task_thread *thread)
{
	clockid_t clock;

	return pthread_getcpuclockid(thread->id, &clock) == 0 ? clock_ns(clock) : 0;
}

void task_start(struct task_thread *thread)
{
	thread->busy = true;
	sem_post(&thread->started);
}
