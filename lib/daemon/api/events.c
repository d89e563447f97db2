#include "daemon/api/events.h"

#include "daemon/api/connection.h"
#include "daemon/api/methods/subscribe.h"

struct event {
	enum event_kind kind;
	const char *subject_key;
	const char *subject;
	bool up;
};

static void publish(struct api *api, struct event event)
{
	struct buffer line = {0};
	struct json_writer w = {.out = &line};

	if ((connections_subscriptions(api) >> event.kind & 1) == 0)
		return;
	json_begin_object(&w, NULL);
	json_write_string(&w, "jsonrpc", "2.0");
	json_write_string(&w, "method", "event");
	json_begin_object(&w, "params");
	json_write_string(&w, "event", event_names[event.kind]);
	json_write_uint(&w, "generation", router_generation(api->context.router));
	json_write_string(&w, event.subject_key, event.subject);
	if (event.kind != EVENT_GENERATION)
		json_write_bool(&w, "up", event.up);
	json_end_object(&w);
	json_end_object(&w);
	buffer_append_string(&line, "\n");
	connections_notify(api, 1U << event.kind, &line);
	buffer_free(&line);
}

static void link_state(struct router_observer *observer, unsigned int port, bool up)
{
	struct api *api = CONTAINER_OF(observer, struct api, observer);

	publish(api, (struct event){EVENT_LINK, "port",
				    router_port(api->context.router, port)->name, up});
}

static void new_generation(struct router_observer *observer, const char *source)
{
	publish(CONTAINER_OF(observer, struct api, observer),
		(struct event){EVENT_GENERATION, "source", source, false});
}

static void policy_state(struct router_observer *observer, const char *policy, bool up)
{
	publish(CONTAINER_OF(observer, struct api, observer),
		(struct event){EVENT_POLICY, "policy", policy, up});
}

void events_start(struct api *api)
{
	api->observer = (struct router_observer){
		.policy_state = policy_state,
		.new_generation = new_generation,
		.link_state = link_state,
	};
	router_observe(api->context.router, &api->observer);
}

void events_stop(struct api *api)
{
	router_unobserve(&api->observer);
}
