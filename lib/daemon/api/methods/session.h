/* What the methods share, and what they know of one client. */
#pragma once

#include <sys/socket.h>

#include "daemon/api/methods/baseline.h"
#include "daemon/api/methods/capture.h"
#include "daemon/api/methods/feed_archive.h"
#include "daemon/api/methods/page_cache.h"
#include "daemon/api/methods/routing.h"
#include "daemon/api/methods/watchdog.h"
#include "daemon/slowpath/slowpath.h"
#include "daemon/state/history.h"

#define USER_TEXT_SIZE 96

/* One for the whole daemon. */
struct method_context {
	struct router *router;
	struct history *history;
	struct slowpath *slowpath;
	uint64_t opened_ns;
	unsigned int client_count;
	struct page_cache pages;
	struct baseline baseline;
	struct watchdog watchdog;
	struct captures captures;
	struct routing_status routing;
	struct feed_archives archives;
};

/* A change that is published, and whose reply waits for the workers. */
struct pending_change {
	uint64_t generation;
	uint64_t grace;
	uint64_t deadline_ns;
	struct warnings warnings;
};

struct session {
	struct method_context *context;
	atomic_bool gone;	    /* the client has left; its requests still run */
	unsigned int subscriptions; /* a bit for each enum event_kind */
	struct ucred peer;
	char user[USER_TEXT_SIZE]; /* `peer` in words; empty until it is needed */
	struct recording *recording;
	struct pending_change change;
};
