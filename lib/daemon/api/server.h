/*
 * The state behind the socket, shared by the files of this folder. One thread only.
 *
 * A request passes from connection.c (bytes to lines) through rpc.c (lines to calls) to the method
 * that methods.c names.
 */
#pragma once

#include "daemon/api/api.h"
#include "daemon/api/capture.h"
#include "daemon/api/listener.h"
#include "daemon/api/watchdog.h"

struct control {
	struct router *router;
	struct loop *loop;
	uint64_t opened_ns;
	struct listener listener;
	struct chain connections;
	unsigned int connection_count;
	size_t bytes_held; /* in the buffers of all connections */
	struct router_observer observer;
	struct watchdog watchdog;
	struct captures captures;
};

/* A text that differs each time the daemon starts. */
const char *control_instance(void);
