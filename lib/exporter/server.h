/* The HTTP side. One thread serves every connection, so scrapes reach the daemon one at a time. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

struct MHD_Daemon;

struct scrape_settings {
	const char *socket; /* the daemon's; NULL for the default */
	uint32_t timeout_s;
	bool policies;
	bool labels;
};

/* Takes `listener`, a listening socket. `settings` must outlive the server. NULL after an error. */
struct MHD_Daemon *http_server_start(int listener, const struct scrape_settings *settings,
				     struct error *err);
void http_server_stop(struct MHD_Daemon *server);
