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

	for (unsigned int port = 0; port < router_port_count(call->router); port++)
		names[port] = router_port(call->router, port)->name;
	return json_read_choice(call_param(call, key), names, -1);
}

void write_generation(const struct router *router, struct json_writer *w)
{
	json_write_uint(w, "generation", router_generation(router));
	json_write_string(w, "instance", daemon_instance());
}
