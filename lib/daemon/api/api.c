#include "daemon/api/server.h"

#include <bsd/stdlib.h>
#include <inttypes.h>
#include <stdio.h>

#include "daemon/api/connection.h"
#include "daemon/api/events.h"

const char *control_instance(void)
{
	static char text[sizeof("0123456789abcdef")];

	if (text[0] == '\0')
		snprintf(text, sizeof(text), "%08" PRIx32 "%08" PRIx32, arc4random(), arc4random());
	return text;
}

static void client_arrived(struct listener *listener, int fd)
{
	connection_open(CONTAINER_OF(listener, struct control, listener), fd);
}

int control_open(struct router *router, struct loop *loop, const char *path,
		 struct control **control, struct error *err)
{
	struct control *made = calloc(1, sizeof(*made));

	if (made == NULL)
		return error_no_memory(err);
	made->router = router;
	made->loop = loop;
	made->opened_ns = monotonic_ns();
	made->listener.accepted = client_arrived;
	if (listener_open(&made->listener, loop, path != NULL ? path : SOCKET_PATH_DEFAULT, err) <
	    0) {
		free(made);
		return err->code;
	}
	events_start(made);
	watchdog_start(&made->watchdog, router, loop);
	captures_start(&made->captures, router, loop);
	*control = made;
	return 0;
}

void control_close(struct control *control)
{
	if (control == NULL)
		return;
	listener_close(&control->listener);
	connections_close(control);
	watchdog_stop(&control->watchdog);
	events_stop(control);
	if (captures_stop(&control->captures))
		free(control);
}
