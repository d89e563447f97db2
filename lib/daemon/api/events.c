#include "daemon/api/events.h"

#include <string.h>

#include "daemon/api/connection.h"

enum event_kind {
	EVENT_GENERATION,
	EVENT_POLICY,
	EVENT_LINK,
	EVENT_KIND_COUNT,
};

static const char *const event_names[] = {"generation", "policy", "link", NULL};

struct event {
	enum event_kind kind;
	const char *subject_key;
	const char *subject;
	bool up;
};

static void publish(struct control *control, struct event event)
{
	struct buffer line = {0};
	struct json_writer w = {.out = &line};

	if ((connections_subscriptions(control) >> event.kind & 1) == 0)
		return;
	json_begin_object(&w, NULL);
	json_write_string(&w, "jsonrpc", "2.0");
	json_write_string(&w, "method", "event");
	json_begin_object(&w, "params");
	json_write_string(&w, "event", event_names[event.kind]);
	json_write_uint(&w, "generation", router_generation(control->router));
	json_write_string(&w, event.subject_key, event.subject);
	if (event.kind != EVENT_GENERATION)
		json_write_bool(&w, "up", event.up);
	json_end_object(&w);
	json_end_object(&w);
	buffer_append_string(&line, "\n");
	connections_notify(control, 1U << event.kind, &line);
	buffer_free(&line);
}

/* The next hop "@PORT" carries the state of the link, which counts as up while there is none. */
static void publish_link_change(struct control *control, const struct model_change *change)
{
	const struct nexthop_config *before = change->before;
	const struct nexthop_config *after = change->after;
	const char *name = change->key.bytes;

	if (change->table == TABLE_NEXTHOPS && after != NULL && name[0] == '@' &&
	    strcmp(name + 1, after->port) == 0 && after->up != (before == NULL || before->up))
		publish(control, (struct event){EVENT_LINK, "port", after->port, after->up});
}

static void changed(struct router_observer *observer, const char *source,
		    const struct model_changes *changes)
{
	struct control *control = CONTAINER_OF(observer, struct control, observer);

	if (strcmp(source, SOURCE_LIVE) != 0) {
		publish(control, (struct event){EVENT_GENERATION, "source", source, false});
		return;
	}
	for (size_t i = 0; i < changes->count; i++)
		publish_link_change(control, &changes->items[i]);
}

static void policy_state(struct router_observer *observer, const char *policy, bool up)
{
	publish(CONTAINER_OF(observer, struct control, observer),
		(struct event){EVENT_POLICY, "policy", policy, up});
}

void events_start(struct control *control)
{
	control->observer =
		(struct router_observer){.changed = changed, .policy_state = policy_state};
	router_observe(control->router, &control->observer);
}

void events_stop(struct control *control)
{
	router_unobserve(&control->observer);
}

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
