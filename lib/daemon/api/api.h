/* The control socket, and the other ways in which operators reach a running router. */
#pragma once

#include "base/loop.h"
#include "daemon/commit/router.h"

struct control;

/*
 * Listen on `path`, or if it is NULL on the default one, whose directory is then created. A stale
 * socket file is replaced; -EADDRINUSE if a daemon is serving it.
 *
 * Nothing is served until `loop` runs, so this may come before router_start(): a second daemon is
 * then refused before it touches a device.
 */
int control_open(struct router *router, struct loop *loop, const char *path,
		 struct control **control, struct error *err);

/*
 * Drop every client and remove the socket file. Call it before router_destroy(), from the loop's
 * thread or once that has ended. Accepts NULL.
 */
void control_close(struct control *control);

/*
 * Replace the static source with the file at `path`, and log the outcome and the warnings. A bad
 * file changes nothing. The caller sees to router_reclaim(), as for its own changes.
 */
int control_reload(struct router *router, const char *path);

/* Write the result of stats.get as one object. It needs a started router, but no socket. */
void control_write_stats(struct router *router, struct json_writer *w, const char *member);

/* Offer the counters of a started router as /elsr/... in DPDK telemetry, until the second call. */
void control_telemetry_start(struct router *router);
void control_telemetry_stop(void);
