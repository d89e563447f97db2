/* Tells an event loop within a few milliseconds when the link of a device goes up or down. */
#pragma once

#include "base/loop.h"
#include "device/device.h"

struct link_monitor {
	void (*changed)(struct link_monitor *monitor); /* set by the owner */
	bool up[DEVICE_MAX];

	const struct device_set *set;
	struct loop *loop;
	struct loop_watch driver_events;
	struct loop_watch kernel_events;
	struct loop_timer poll;
	unsigned int poll_ms;
};

/* Fills in `up` without calling `changed`. */
int link_monitor_start(struct link_monitor *monitor, const struct device_set *set,
		       struct loop *loop, struct error *err);

/* Does nothing unless it has started. */
void link_monitor_stop(struct link_monitor *monitor);
