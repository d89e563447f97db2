#include "feed/speaker/speakers.h"

#include <errno.h>
#include <sys/param.h>
#include <unistd.h>

#include "feed/broker/request.h"
#include "feed/common/clock.h"
#include "feed/proto/bgp/protocol.h"
#include "feed/proto/isis/speaker/speaker.h"
#include "feed/proto/ospf/speaker/speaker.h"
#include "rpc/client.h"

/* How often to ask protocols that are still learning whether they are done. */
#define POLL_MS 50

/* A neighbour that never finishes its exchange must not keep this router out of use for ever. */
#define LEARNING_MAX_MS 60000

/* Neighbours get this long to reroute once they know of the overload, and this long to learn it. */
#define DRAINING_MIN_MS 300
#define DRAINING_MAX_MS 3000

static const struct protocol_class *const classes[] = {
	&isis_class, &ospfv2_class, &ospfv3_class, &bgp_protocol, NULL,
};

static void list_neighbors(struct speakers *speakers)
{
	struct output *output = speakers->output;

	output->neighbors.all.count = 0;
	VECTOR_FOREACH (protocol, speakers->protocols.all) {
		const struct protocol_class *class = (*protocol)->class;

		if (class->igp != IGP_NONE)
			output->selves[class->igp] = (*protocol)->self;
		if (class->list_neighbors != NULL)
			class->list_neighbors(*protocol, &output->neighbors);
	}
	output->is_due = true;
	speakers->neighbor_changes_seen = speakers->host.neighbor_changes;
}

/* Give the protocols the present state of everything. */
static void configure(struct speakers *speakers)
{
	struct speaker_configs *next =
		&speakers->configs[speakers->config == &speakers->configs[0].config];
	struct speaker_config *config = &next->config;

	if (speakers->settings.model == NULL)
		return;
	*config = (struct speaker_config){
		.overloaded = speakers->phase != SPEAKERS_RUNNING,
		.stopping = speakers->phase == SPEAKERS_STOPPED,
	};
	speaker_settings_apply(&speakers->settings, config);
	speaker_ports_configure(&speakers->ports, config, &next->ports);
	if (config->stopping) {
		config->isis = NULL;
		config->ospfv2 = config->ospfv3 = NULL;
		config->bgp = NULL;
	}
	speakers->config = speakers->output->config = config;
	VECTOR_FOREACH (protocol, speakers->protocols.all)
		(*protocol)->class->configure(*protocol, config, monotonic_ms());
	speaker_ports_close_unused(&speakers->ports, config);

	/* The neighbours point into the configuration. */
	speakers->host.neighbor_changes++;
	list_neighbors(speakers);
}

static void enter(struct speakers *speakers, enum speakers_phase phase)
{
	speakers->phase = phase;
	speakers->phase_since_ms = monotonic_ms();
}

static void on_send(struct protocol_host *host, const struct link_packet *packet)
{
	struct speakers *speakers = CONTAINER_OF(host, struct speakers, host);
	const struct speaker_config *config = speakers->config;

	for (size_t i = 0; i < config->port_count; i++)
		if (config->ports[i].id == packet->port)
			speaker_ports_send(&speakers->ports, &config->ports[i], packet);
}

static int on_bind(struct protocol_host *host, int fd, const struct ip_address *address,
		   uint16_t port)
{
	return broker_bind(CONTAINER_OF(host, struct speakers, host)->ports.broker, fd, address,
			   port);
}

static void on_packet(struct speaker_ports *ports, const struct link_packet *packet)
{
	struct speakers *speakers = CONTAINER_OF(ports, struct speakers, ports);

	VECTOR_FOREACH (protocol, speakers->protocols.all)
		if ((*protocol)->class->igp == packet->igp && (*protocol)->class->receive != NULL)
			(*protocol)->class->receive(*protocol, packet, ports->decoder->now_ms);
}

static void on_tap_change(struct speaker_ports *ports)
{
	configure(CONTAINER_OF(ports, struct speakers, ports));
}

/* Its parts are read one after another, so it can be inconsistent. Another follows at once then. */
static void take_config(struct speakers *speakers, struct json_span message)
{
	struct speaker_settings fresh = {0};
	struct speaker_settings old = speakers->settings;
	struct error err;

	if (speaker_settings_parse(&fresh, message, &err) < 0) {
		log_warning("elsrd's configuration is not used: %s: %s", READABLE_POINTER(err.path),
			    err.message);
		speaker_settings_free(&fresh);
		return;
	}
	speakers->settings = fresh;
	configure(speakers);
	speaker_settings_free(&old);

	const struct speaker_config *config = speakers->config;

	if (config->isis == NULL && config->ospfv2 == NULL && config->ospfv3 == NULL &&
	    config->bgp == NULL)
		log_warning(
			"elsrd's configuration has no \"isis\", \"ospfv2\", \"ospfv3\" or \"bgp\"; waiting for one");
}

static void take_ports(struct speakers *speakers, struct json_span list)
{
	if (speakers->phase == SPEAKERS_WITHOUT_ELSRD) {
		enter(speakers, SPEAKERS_LEARNING);
		speakers->connected_ms = monotonic_ms();
		status_reporter_forget(&speakers->reporter);
	}
	speaker_ports_take_list(&speakers->ports, list);
	configure(speakers);
}

static void lose_elsrd(struct speakers *speakers)
{
	if (speakers->phase < SPEAKERS_DRAINING)
		enter(speakers, SPEAKERS_WITHOUT_ELSRD);
	output_set_complete(speakers->output, false);
	speaker_ports_lose_links(&speakers->ports);
	configure(speakers);
}

static bool is_true(struct json_span object, const char *name)
{
	struct json_span value;

	return client_member(object, name, &value) && value.text[0] == 't';
}

/* RFC 5882 section 3.2: a session that is taken down on purpose says nothing of the path. */
static void take_bfd_event(struct speakers *speakers, const struct port_slot *slot,
			   struct json_span event)
{
	char text[IP_TEXT_SIZE];
	struct ip_address address;

	if (is_true(event, "up") || is_true(event, "admin_down") ||
	    !client_member_string(event, "address", text, sizeof(text)) ||
	    ip_address_parse(text, &address) < 0)
		return;
	VECTOR_FOREACH (protocol, speakers->protocols.all)
		if ((*protocol)->class->bfd_failed != NULL)
			(*protocol)->class->bfd_failed(*protocol, port_slot_id(slot), &address,
						       monotonic_ms());
}

static void take_event(struct speakers *speakers, const char *kind, struct json_span event)
{
	char name[NAME_LENGTH_MAX + 1];
	struct port_slot *slot =
		client_member_string(event, "port", name, sizeof(name)) && name[0] != '\0'
			? speaker_ports_find(&speakers->ports, name)
			: NULL;

	if (slot == NULL)
		return;
	if (strcmp(kind, "bfd") == 0) {
		take_bfd_event(speakers, slot, event);
		return;
	}
	slot->link_up = is_true(event, "up");
	configure(speakers);
}

static void take_message(struct speakers *speakers, struct json_span message)
{
	struct json_span value;
	char kind[16];

	if (client_member_string(message, "event", kind, sizeof(kind)))
		take_event(speakers, kind, message);
	else if (client_member(message, "config", &value))
		take_config(speakers, message);
	else if (client_member(message, "ports", &value))
		take_ports(speakers, value);
	else
		lose_elsrd(speakers);
}

static void on_broker(struct loop_watch *watch, uint32_t events)
{
	struct speakers *speakers = CONTAINER_OF(watch, struct speakers, broker.stream.watch);
	struct line_stream *lines = &speakers->broker;
	struct output *output = speakers->output;

	(void)events;
	for (lines_receive(lines); lines_available(lines); lines_take(lines)) {
		struct json_span message;
		struct error err;
		size_t size;
		const char *line = lines_peek(lines, &size);

		if (json_scan(line, size, &message, &err) == 0)
			take_message(speakers, message);
	}
	if (lines->ended || lines->stream.input.failed || stream_flush(&lines->stream) < 0)
		output->status = error_set(output->err, -EPIPE, "the broker has gone");
}

static bool are_synchronized(const struct speakers *speakers, bool igps_only)
{
	VECTOR_FOREACH (protocol, speakers->protocols.all) {
		const struct protocol_class *class = (*protocol)->class;

		if (class->is_synchronized != NULL && !(igps_only && class->igp == IGP_NONE) &&
		    !class->is_synchronized(*protocol, monotonic_ms()))
			return false;
	}
	return true;
}

static bool are_flooding(const struct speakers *speakers)
{
	VECTOR_FOREACH (protocol, speakers->protocols.all)
		if ((*protocol)->class->is_flooding != NULL &&
		    (*protocol)->class->is_flooding(*protocol))
			return true;
	return false;
}

/* The overload does not wait for BGP, whose peers may lie behind other overloaded routers. */
static void advance_phase(struct speakers *speakers)
{
	struct output *output = speakers->output;
	int64_t elapsed_ms = monotonic_ms() - speakers->phase_since_ms;

	if (speakers->phase == SPEAKERS_LEARNING &&
	    (elapsed_ms > LEARNING_MAX_MS || are_synchronized(speakers, true))) {
		enter(speakers, SPEAKERS_PUBLISHING);
		speakers->awaited_build = output->builds + 1;
		output->is_due = true;
	} else if (speakers->phase == SPEAKERS_PUBLISHING &&
		   output->build_in_force >= speakers->awaited_build) {
		log_info("elsrd has the tables; taking transit traffic");
		enter(speakers, SPEAKERS_RUNNING);
		configure(speakers);
	} else if (speakers->phase == SPEAKERS_DRAINING && elapsed_ms >= DRAINING_MIN_MS &&
		   (elapsed_ms >= DRAINING_MAX_MS || !are_flooding(speakers))) {
		enter(speakers, SPEAKERS_STOPPED);
		configure(speakers);
	}
}

/* Entries that an earlier run left in elsrd go once the tables are complete. */
static void check_completeness(struct speakers *speakers)
{
	struct output *output = speakers->output;
	bool is_overdue = monotonic_ms() - speakers->connected_ms >=
			  (int64_t)output->options->takeover_s * 1000;

	if (!output->complete && speakers->phase != SPEAKERS_WITHOUT_ELSRD &&
	    (is_overdue || are_synchronized(speakers, false)))
		output_set_complete(output, true);
}

void speakers_run(struct speakers *speakers)
{
	int64_t next_ms = PROTOCOL_NEVER;

	if (speakers->config == NULL)
		return;
	advance_phase(speakers);
	speakers->host.decoder->now_ms = monotonic_ms();
	VECTOR_FOREACH (protocol, speakers->protocols.all) {
		int64_t due_ms = (*protocol)->class->run != NULL
					 ? (*protocol)->class->run(*protocol, monotonic_ms())
					 : PROTOCOL_NEVER;

		next_ms = MIN(next_ms, due_ms);
	}
	if (speakers->host.failure != NULL)
		speakers->output->status =
			error_set(speakers->output->err, -EPIPE, "%s", speakers->host.failure);
	if (speakers->host.neighbor_changes != speakers->neighbor_changes_seen)
		list_neighbors(speakers);
	status_reporter_follow(&speakers->reporter, speakers->host.neighbor_changes);
	check_completeness(speakers);
	if (speakers->phase != SPEAKERS_RUNNING || !speakers->output->complete)
		next_ms = MIN(next_ms, monotonic_ms() + POLL_MS);
	if (next_ms != PROTOCOL_NEVER)
		loop_timer_start(speakers->host.loop, &speakers->timer,
				 MAX(next_ms - monotonic_ms(), 0));
}

/* It only ends the wait: speakers_run() follows every event. */
static void on_timer(struct loop_timer *timer)
{
	(void)timer;
}

void speakers_stop(struct speakers *speakers)
{
	bool has_neighbors = speakers->output->neighbors.all.count > 0;

	if (speakers->phase < SPEAKERS_STOPPED)
		enter(speakers, has_neighbors && speakers->phase != SPEAKERS_DRAINING
					? SPEAKERS_DRAINING
					: SPEAKERS_STOPPED);
	configure(speakers);
}

void speakers_offer_routes(struct speakers *speakers, const struct learnt_routes *routes)
{
	VECTOR_FOREACH (protocol, speakers->protocols.all)
		if ((*protocol)->class->routes_changed != NULL && speakers->config != NULL)
			(*protocol)->class->routes_changed(*protocol, routes, monotonic_ms());
}

struct speakers *speakers_open(struct output *output, struct broker_channels channels,
			       int route_channel)
{
	struct speakers *speakers = memory_get(1, sizeof(*speakers));

	if (speakers == NULL) {
		close(channels.messages);
		close(route_channel);
		return NULL;
	}
	speakers->host = (struct protocol_host){
		.decoder = output->decoder,
		.send = on_send,
		.srlb = &speakers->srlb,
		.start_time_s = clock_ns(CLOCK_REALTIME) / NS_PER_SECOND,
		.loop = output->loop,
		.bind = on_bind,
		.bgp_options = &output->options->bgp,
		.route_channel = route_channel,
	};
	speakers->output = output;
	speakers->broker.stream =
		(struct stream){.watch = {channels.messages, on_broker}, .loop = output->loop};
	speakers->ports.loop = output->loop;
	speakers->ports.decoder = output->decoder;
	speakers->ports.broker = channels.requests;
	speakers->ports.receive = on_packet;
	speakers->ports.changed = on_tap_change;
	speakers->timer.expired = on_timer;
	output->speaks = true;
	for (size_t i = 0; classes[i] != NULL; i++) {
		struct protocol *protocol = classes[i]->create(&speakers->host);

		if (protocol != NULL)
			VECTOR_PUSH(speakers->protocols.all, protocol);
	}
	status_reporter_open(&speakers->reporter, &speakers->protocols, output,
			     &speakers->broker.stream);
	if (!memory_ran_out() && stream_flush(&speakers->broker.stream) == 0)
		return speakers;
	speakers_close(speakers);
	return NULL;
}

void speakers_close(struct speakers *speakers)
{
	if (speakers == NULL)
		return;
	VECTOR_FOREACH (protocol, speakers->protocols.all)
		(*protocol)->class->destroy(*protocol);
	free(speakers->protocols.all.items);
	status_reporter_close(&speakers->reporter);
	speaker_ports_close(&speakers->ports);
	speaker_settings_free(&speakers->settings);
	stream_close(&speakers->broker.stream);
	loop_timer_stop(&speakers->timer);
	free(speakers->srlb.taken.items);
	free(speakers);
}
