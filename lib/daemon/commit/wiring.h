/* Which devices the configured ports need, and which port uses which device. */
#pragma once

#include "daemon/commit/router.h"

/* The ports at the start, by name. The wiring owns its strings, since a change frees entries. */
struct wiring {
	unsigned int port_count;
	struct port_binding ports[PORT_MAX];
	unsigned int device_count;
	struct device_request devices[DEVICE_MAX];

	char names[PORT_MAX][NAME_LENGTH_MAX + 1];
	char specs[DEVICE_MAX][SPEC_SIZE];
};

/* With `device_each`, no two ports share a device, and the caller fills in `specs`. */
int wiring_create(struct wiring *wiring, const struct model *model, bool device_each,
		  struct error *err);

/* Bring MTUs and filters up to date. `opened` tells the devices' own MACs, or is NULL. */
void wiring_update(struct wiring *wiring, const struct model *model,
		   const struct device_set *opened);

/* The same for a router that has started, and whose ports may no longer be those of `wiring`. */
void wiring_follow(struct wiring *wiring, const struct router *router,
		   const struct device_set *opened);
