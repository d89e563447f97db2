/* Keeps live devices in step with the configuration, and the tables in step with their links. */
#pragma once

#include "daemon/commit/wiring.h"
#include "daemon/slowpath/slowpath.h"
#include "device/carrier.h"

/* The owner sets the first five fields. */
struct links {
	struct router *router;
	struct slowpath *slowpath;
	struct wiring *wiring;
	struct device_set *devices;
	struct loop *loop;

	struct link_monitor monitor;
	struct router_observer observer;
	struct loop_timer redial;
	bool started;
	bool has_memif_to_resume;
	bool up[DEVICE_MAX];
	uint64_t paused_at[DEVICE_MAX]; /* the grace period after which a memif is out of use */
};

int links_start(struct links *links, struct error *err);
void links_stop(struct links *links);
