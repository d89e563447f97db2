#include "daemon/api/server.h"

#include <malloc.h>
#include <stdlib.h>

#include "daemon/api/connection.h"
#include "daemon/api/events.h"

static void client_arrived(struct listener *listener, int fd)
{
	connection_open(CONTAINER_OF(listener, struct api, listener), fd);
}

static void trim_heap(struct router_job *job __rte_unused)
{
	malloc_trim(0);
}

int api_open(struct router *router, struct history *history, struct loop *loop, const char *path,
	     struct api **api, struct error *err)
{
	struct api *made = calloc(1, sizeof(*made));

	if (made == NULL)
		return error_no_memory(err);
	made->context.router = router;
	made->context.history = history;
	made->loop = loop;
	made->trim.run = trim_heap;
	made->context.opened_ns = monotonic_ns();
	made->listener.accepted = client_arrived;
	if (listener_open(&made->listener, loop, path != NULL ? path : SOCKET_PATH_DEFAULT, err) <
	    0) {
		free(made);
		return err->code;
	}
	events_start(made);
	watchdog_start(&made->context.watchdog, router, loop);
	captures_start(&made->context.captures, router, loop);
	*api = made;
	return 0;
}

void api_set_slowpath(struct api *api, struct slowpath *slowpath)
{
	api->context.slowpath = slowpath;
	events_follow_bfd(api);
}

void api_close(struct api *api)
{
	if (api == NULL)
		return;
	listener_close(&api->listener);
	connections_close(api);
	watchdog_stop(&api->context.watchdog);
	events_stop(api);
	free(api->context.pages.rows.items);
	baseline_free(&api->context.baseline);
	if (captures_stop(&api->context.captures))
		feed_archives_free(&api->context.archives);
	free(api);
}
