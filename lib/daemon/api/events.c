#include "daemon/api/events.h"

#include "daemon/api/connection.h"
#include "daemon/api/methods/subscribe.h"

struct event {
	enum event_kind kind;
	const char *subject_key;
	const char *subject;
	bool up;
	const struct bfd_peer *peer; /* of EVENT_BFD */
};

static void write_peer(const struct api *api, struct json_writer *w, const struct bfd_peer *peer)
{
	char text[IP_TEXT_SIZE];

	json_write_string(w, "port", router_port(api->context.router, peer->key.port)->name);
	json_write_string(w, "address", ip_address_format(&peer->key.address, text));
	json_write_bool(w, "admin_down", peer->session.remote.state == BFD_ADMIN_DOWN);
}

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
	if (event.peer != NULL)
		write_peer(api, &w, event.peer);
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
				    router_port(api->context.router, port)->name, up, NULL});
}

static void new_generation(struct router_observer *observer, const char *source)
{
	publish(CONTAINER_OF(observer, struct api, observer),
		(struct event){EVENT_GENERATION, "source", source, false, NULL});
}

static void policy_state(struct router_observer *observer, const char *policy, bool up)
{
	publish(CONTAINER_OF(observer, struct api, observer),
		(struct event){EVENT_POLICY, "policy", policy, up, NULL});
}

static void bfd_changed(struct bfd_observer *observer, const struct bfd_peer *peer)
{
	CHAIN_FOREACH (link, &peer->clients)
		publish(CONTAINER_OF(observer, struct api, bfd_observer),
			(struct event){EVENT_BFD, "nexthop",
				       CONTAINER_OF(link, struct bfd_client, link)->name,
				       peer->session.state == BFD_UP, peer});
}

void events_follow_bfd(struct api *api)
{
	api->bfd_observer.changed = bfd_changed;
	slowpath_observe_bfd(api->context.slowpath, &api->bfd_observer);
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
	if (api->context.slowpath != NULL)
		slowpath_observe_bfd(api->context.slowpath, NULL);
}
