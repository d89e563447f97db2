/* The control socket, and the other ways in which operators reach a running router. */
#pragma once

#include "base/loop.h"
#include "daemon/state/history.h"

struct api;
struct slowpath;

/*
 * Listen on `path`, or if it is NULL on the default one, whose directory is then created. A stale
 * socket file is replaced; -EADDRINUSE if a daemon is serving it.
 *
 * Nothing is served until `loop` runs, so this may come before router_start(): a second daemon is
 * then refused before it touches a device.
 */
int api_open(struct router *router, struct history *history, struct loop *loop, const char *path,
	     struct api **api, struct error *err);

/* Before `loop` runs. */
void api_set_slowpath(struct api *api, struct slowpath *slowpath);

/*
 * Drop every client and remove the socket file. Call it after the compiler thread has stopped, and
 * before router_destroy(). Accepts NULL.
 */
void api_close(struct api *api);

/* Offer the counters of a started router as /elsr/... in DPDK telemetry, until the second call. */
void api_telemetry_start(struct router *router);
void api_telemetry_stop(void);
