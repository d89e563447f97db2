/* Reading the configuration file again, on SIGHUP. */
#pragma once

#include "daemon/state/history.h"

/* The owner sets the first two fields. */
struct reload {
	struct history *history;
	const char *path;

	struct router_job job;
	bool requested;
	bool succeeded;
};

/* Replace the static source with the file, and log the outcome. A bad file changes nothing. */
void reload_request(struct reload *reload);
