#include "daemon/api/methods/call.h"

#include <bsd/stdlib.h>
#include <inttypes.h>
#include <stdio.h>

const char *daemon_instance(void)
{
	static char text[sizeof("0123456789abcdef")];

	if (text[0] == '\0')
		snprintf(text, sizeof(text), "%08" PRIx32 "%08" PRIx32, arc4random(), arc4random());
	return text;
}

int call_read_port(const struct call *call, const char *key)
{
	const char *names[PORT_MAX + 1] = {NULL};
	int indexes[PORT_MAX];
	size_t count = 0;

	ROUTER_FOREACH_PORT (port, call->router) {
		indexes[count] = (int)port;
		names[count++] = router_port(call->router, port)->name;
	}

	int choice = json_read_choice(call_param(call, key), names, -1);

	return choice >= 0 ? indexes[choice] : -1;
}

void write_generation(const struct router *router, struct json_writer *w)
{
	json_write_uint(w, "generation", router_generation(router));
	json_write_string(w, "instance", daemon_instance());
}
