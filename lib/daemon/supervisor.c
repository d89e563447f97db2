#include "daemon/supervisor.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <rte_lcore.h>

#include "daemon/notify.h"
#include "device/eal.h"

#define REPLAY_POLL_MS 1

static sigset_t handled_signals(void)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	return signals;
}

void supervisor_hold_signals(void)
{
	sigset_t signals = handled_signals();

	sigprocmask(SIG_BLOCK, &signals, NULL);
}

static void on_signal(struct loop_watch *watch, uint32_t events __rte_unused)
{
	struct supervisor *supervisor = CONTAINER_OF(watch, struct supervisor, signals);
	struct signalfd_siginfo received;

	if (read(watch->fd, &received, sizeof(received)) != sizeof(received))
		return;
	if (received.ssi_signo != SIGHUP)
		supervisor->stopping = true;
	else if (supervisor->replay == NULL)
		reload_request(&supervisor->reload);
}

static void poll_replay(struct loop_timer *timer)
{
	struct supervisor *supervisor = CONTAINER_OF(timer, struct supervisor, replay_poll);

	if (replay_is_consumed(supervisor->replay))
		supervisor->stopping = true;
	else
		loop_timer_start(supervisor->loop, timer, REPLAY_POLL_MS);
}

static int run_until_stopped(struct supervisor *supervisor)
{
	int status = 0;

	while (!supervisor->stopping && status == 0)
		status = loop_run_once(supervisor->loop);
	return status;
}

static int serve(struct supervisor *supervisor)
{
	int status = router_start_compiler_thread(supervisor->router, supervisor->loop);

	if (status == 0)
		status = history_start_syncing(supervisor->reload.history);
	if (status == 0) {
		notify_ready();
		status = run_until_stopped(supervisor);
	}
	notify_stopping();
	router_stop_compiler_thread(supervisor->router);
	history_stop(supervisor->reload.history);
	return status;
}

static void *run_loop(void *argument)
{
	struct supervisor *supervisor = argument;

	pthread_setname_np(pthread_self(), "elsr-control");
	/* Without an lcore number the thread still works, but has no cache in the pools. */
	rte_thread_register();
	supervisor->status =
		supervisor->replay != NULL ? run_until_stopped(supervisor) : serve(supervisor);
	workers_stop(router_workers(supervisor->router));
	rte_thread_unregister();
	return NULL;
}

static int run_threads(struct supervisor *supervisor)
{
	pthread_attr_t attributes;
	pthread_t thread;
	cpu_set_t cpus;

	eal_spare_cpus(&cpus);
	pthread_attr_init(&attributes);
	pthread_attr_setaffinity_np(&attributes, sizeof(cpus), &cpus);

	int status = -pthread_create(&thread, &attributes, run_loop, supervisor);

	pthread_attr_destroy(&attributes);
	if (status < 0)
		return status;
	workers_run(router_workers(supervisor->router));
	pthread_join(thread, NULL);
	return supervisor->status;
}

int supervisor_run(struct supervisor *supervisor, struct error *err)
{
	sigset_t signals = handled_signals();
	struct loop *loop = supervisor->loop;

	supervisor->signals.fd = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
	if (supervisor->signals.fd < 0)
		return error_set(err, -errno, "cannot wait for signals: %s", strerror(errno));
	supervisor->signals.ready = on_signal;
	supervisor->replay_poll.expired = poll_replay;
	if (supervisor->replay != NULL)
		loop_timer_start(loop, &supervisor->replay_poll, REPLAY_POLL_MS);

	int status = loop_watch(loop, &supervisor->signals, EPOLLIN);

	if (status == 0)
		status = run_threads(supervisor);
	loop_timer_stop(&supervisor->replay_poll);
	loop_unwatch(loop, &supervisor->signals);
	close(supervisor->signals.fd);
	if (status < 0)
		return error_set(err, status, "the main thread failed: %s", strerror(-status));
	return 0;
}
