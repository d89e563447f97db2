#include "daemon/links.h"

#include "base/log.h"
#include "device/barrier.h"

#define REDIAL_MS 1000
#define RESUME_WAIT_US 10000

/*
 * A memif is paused while it has no peer. A new peer's first frames then wait in its ring until the
 * tables know that the link is up.
 */
static void resume_memifs(struct links *links)
{
	struct router *router = links->router;

	if (!links->has_memif_to_resume || !slowpath_links_are_published(links->slowpath))
		return;
	links->has_memif_to_resume = false;
	router_grace_wait(router, router_grace_start(router), RESUME_WAIT_US);
	for (unsigned int i = 0; i < links->devices->count; i++)
		if (links->up[i] && links->devices->devices[i].kind == DEVICE_MEMIF)
			workers_resume_device(router_workers(router), i);
}

static void follow_memif(struct links *links, unsigned int device)
{
	struct router *router = links->router;

	if (links->up[device]) {
		links->has_memif_to_resume = true;
	} else {
		workers_pause_device(router_workers(router), device);
		links->paused_at[device] = router_grace_start(router);
	}
}

static void on_links_changed(struct link_monitor *monitor)
{
	struct links *links = CONTAINER_OF(monitor, struct links, monitor);

	slowpath_set_links(links->slowpath, monitor->up);
	for (unsigned int i = 0; i < links->devices->count; i++) {
		const struct device *device = &links->devices->devices[i];

		if (links->up[i] == monitor->up[i])
			continue;
		links->up[i] = monitor->up[i];
		if (device->kind == DEVICE_MEMIF)
			follow_memif(links, i);
	}
	resume_memifs(links);
}

static void redial(struct loop_timer *timer)
{
	struct links *links = CONTAINER_OF(timer, struct links, redial);

	for (unsigned int i = 0; i < links->devices->count; i++) {
		struct device *device = &links->devices->devices[i];

		if (!device->dials)
			continue;
		if (!links->up[i] && !device_link_is_up(device) &&
		    router_grace_wait(links->router, links->paused_at[i], 0))
			device_restart(device);
		loop_timer_start(links->loop, timer, REDIAL_MS);
	}
}

static int adjust_devices(struct links *links, struct error *err)
{
	int status = 0;

	wiring_follow(links->wiring, links->router, links->devices);
	for (unsigned int i = 0; i < links->devices->count; i++)
		if (device_adjust(&links->devices->devices[i], &links->wiring->devices[i], err) < 0)
			status = err->code;
	return status;
}

static void on_change(struct router_observer *observer, const char *source __rte_unused,
		      const struct model_changes *changes)
{
	struct links *links = CONTAINER_OF(observer, struct links, observer);
	struct error err;

	resume_memifs(links);
	for (size_t i = 0; i < changes->count; i++) {
		if (changes->items[i].table == TABLE_PORTS) {
			if (adjust_devices(links, &err) < 0)
				error_log(&err, NULL);
			return;
		}
	}
}

static void wait_for_bursts(void *workers)
{
	workers_synchronize(workers);
}

int links_start(struct links *links, struct error *err)
{
	links->started = true;
	links->monitor.changed = on_links_changed;
	links->observer.changed = on_change;
	links->redial.expired = redial;
	router_observe(links->router, &links->observer);
	barrier_set(wait_for_bursts, router_workers(links->router));
	if (adjust_devices(links, err) < 0 ||
	    link_monitor_start(&links->monitor, links->devices, links->loop, err) < 0)
		return err->code;

	for (unsigned int i = 0; i < links->devices->count; i++)
		links->up[i] = true;
	on_links_changed(&links->monitor);
	loop_timer_start(links->loop, &links->redial, REDIAL_MS);
	return 0;
}

void links_stop(struct links *links)
{
	if (!links->started)
		return;
	loop_timer_stop(&links->redial);
	link_monitor_stop(&links->monitor);
	barrier_set(NULL, NULL);
	router_unobserve(&links->observer);
}
