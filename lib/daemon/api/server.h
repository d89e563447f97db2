/*
 * The state behind the socket, shared by the files of this folder.
 *
 * A request passes from connection.c (bytes to lines) through rpc.c (lines to calls) to a function
 * in methods/. Nothing there calls back into this folder.
 */
#pragma once

#include "daemon/api/api.h"
#include "daemon/api/listener.h"
#include "daemon/api/methods/session.h"

struct api {
	struct method_context context;
	struct loop *loop;
	struct listener listener;
	struct chain connections;
	size_t bytes_held; /* in the buffers of all connections */
	struct router_observer observer;
	struct bfd_observer bfd_observer;
	struct router_job trim; /* gives freed memory back to the kernel */
};
