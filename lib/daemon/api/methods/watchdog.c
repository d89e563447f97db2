#include "daemon/api/methods/watchdog.h"

#include <stdio.h>

#include "base/log.h"

#define TICK_MS 1000

char *worker_name(const struct router *router, unsigned int worker, char name[WORKER_NAME_SIZE])
{
	struct worker_load load;

	workers_read_load(router_workers(router), worker, &load);
	snprintf(name, WORKER_NAME_SIZE, "worker %u (lcore %u)", worker, load.lcore);
	return name;
}

static void set_stalled(struct watchdog *watchdog, uint64_t stalled)
{
	char name[WORKER_NAME_SIZE];

	for (uint64_t left = stalled ^ watchdog->stalled; left != 0; left &= left - 1) {
		unsigned int worker = __builtin_ctzll(left);

		worker_name(watchdog->router, worker, name);
		if ((stalled >> worker & 1) != 0)
			log_warning("%s is stalled: blocked in a driver, or kept off its core",
				    name);
		else
			log_info("%s is running again", name);
	}
	watchdog->stalled = stalled;
}

void watchdog_report(struct watchdog *watchdog, uint64_t workers)
{
	set_stalled(watchdog, watchdog->stalled | workers);
}

static void tick(struct loop_timer *timer)
{
	struct watchdog *watchdog = CONTAINER_OF(timer, struct watchdog, timer);

	if (watchdog->probing)
		set_stalled(watchdog, router_grace_laggards(watchdog->router, watchdog->probe));
	watchdog->probe = router_grace_start(watchdog->router);
	watchdog->probing = true;
	loop_timer_start(watchdog->loop, timer, TICK_MS);
}

void watchdog_start(struct watchdog *watchdog, struct router *router, struct loop *loop)
{
	*watchdog = (struct watchdog){.router = router, .loop = loop, .timer.expired = tick};
	loop_timer_start(loop, &watchdog->timer, TICK_MS);
}

void watchdog_stop(struct watchdog *watchdog)
{
	loop_timer_stop(&watchdog->timer);
}
