#include "daemon/api/methods/subscribe.h"

const char *const event_names[] = {"generation", "policy", "link", "bfd", NULL};

int method_events_subscribe(struct call *call)
{
	struct json_value events = call_param(call, "events");
	unsigned int kinds = json_present(events) ? 0 : (1U << EVENT_KIND_COUNT) - 1;

	json_read_array(events, 0, SIZE_MAX);
	JSON_FOREACH (event, &events)
		kinds |= 1U << json_read_choice(event, event_names, 0);
	if (call_status(call) < 0)
		return call_status(call);
	call->session->subscriptions = kinds;
	write_generation(call->router, call->w);
	json_begin_array(call->w, "events");
	for (enum event_kind kind = 0; kind < EVENT_KIND_COUNT; kind++)
		if ((kinds >> kind & 1) != 0)
			json_write_string(call->w, NULL, event_names[kind]);
	json_end_array(call->w);
	return 0;
}
