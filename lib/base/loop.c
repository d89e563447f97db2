#include "base/loop.h"

#include <errno.h>
#include <limits.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/util.h"

int loop_open(struct loop *loop)
{
	*loop = (struct loop){.epoll_fd = epoll_create1(EPOLL_CLOEXEC)};
	return loop->epoll_fd < 0 ? -errno : 0;
}

void loop_close(struct loop *loop)
{
	close(loop->epoll_fd);
}

int loop_watch(struct loop *loop, struct loop_watch *watch, uint32_t events)
{
	struct epoll_event event = {.events = events, .data.ptr = watch};

	if (epoll_ctl(loop->epoll_fd, EPOLL_CTL_MOD, watch->fd, &event) == 0 ||
	    (errno == ENOENT && epoll_ctl(loop->epoll_fd, EPOLL_CTL_ADD, watch->fd, &event) == 0))
		return 0;
	return -errno;
}

void loop_unwatch(struct loop *loop, struct loop_watch *watch)
{
	epoll_ctl(loop->epoll_fd, EPOLL_CTL_DEL, watch->fd, NULL);
}

void loop_timer_start(struct loop *loop, struct loop_timer *timer, uint64_t delay_ms)
{
	if (!timer->armed)
		chain_add(&loop->timers, &timer->link);
	timer->armed = true;
	timer->deadline_ns = monotonic_ns() + delay_ms * NS_PER_MS;
}

void loop_timer_stop(struct loop_timer *timer)
{
	if (timer->armed)
		chain_remove(&timer->link);
	timer->armed = false;
}

static struct loop_timer *earliest_timer(const struct loop *loop)
{
	struct loop_timer *earliest = NULL;

	CHAIN_FOREACH (link, &loop->timers) {
		struct loop_timer *timer = CONTAINER_OF(link, struct loop_timer, link);

		if (earliest == NULL || timer->deadline_ns < earliest->deadline_ns)
			earliest = timer;
	}
	return earliest;
}

static int timeout_ms(const struct loop *loop)
{
	const struct loop_timer *timer = earliest_timer(loop);
	uint64_t now = monotonic_ns();

	if (timer == NULL)
		return -1;
	if (timer->deadline_ns <= now)
		return 0;
	return MIN(howmany(timer->deadline_ns - now, NS_PER_MS), INT_MAX);
}

int loop_run_once(struct loop *loop)
{
	struct epoll_event event;
	int ready = epoll_wait(loop->epoll_fd, &event, 1, timeout_ms(loop));

	if (ready < 0 && errno != EINTR)
		return -errno;
	if (ready > 0) {
		struct loop_watch *watch = event.data.ptr;

		watch->ready(watch, event.events);
	}

	uint64_t now = monotonic_ns();
	struct loop_timer *timer;

	while ((timer = earliest_timer(loop)) != NULL && timer->deadline_ns < now) {
		loop_timer_stop(timer);
		timer->expired(timer);
	}
	return 0;
}
