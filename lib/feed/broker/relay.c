#include "feed/broker/relay.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>

#include "rpc/client.h"

#define RECONNECT_MS 100
#define SECRETS_INTERVAL_MS 1000

/* A controller that changes elsrd without pause costs at most one reading in this time. */
#define READ_DELAY_MS 10

/* The IDs of calls. Those below CALL_PORTS are indexes into `config_tables`. */
enum {
	CALL_PORTS = 100,
	CALL_RECALL,
	CALL_OTHER,
};

/* What the protocols need, and what that may name. */
static const char *const config_tables[] = {"router", "vrfs",	"ports", "isis",
					    "ospfv2", "ospfv3", "bgp"};

static void flush_to_decoders(struct relay *relay)
{
	relay->done |= stream_flush(&relay->decoders.stream) < 0;
}

static void pass_to_decoders(struct relay *relay, struct json_span object)
{
	buffer_append(&relay->decoders.stream.output, object.text, object.size);
	buffer_append_string(&relay->decoders.stream.output, "\n");
}

static void send_config_if_changed(struct relay *relay)
{
	struct buffer message = {0};
	struct json_writer w = {.out = &message};

	json_begin_object(&w, NULL);
	json_write_raw(&w, "config", relay->config.data, relay->config.size);
	secrets_write(&relay->secrets, (struct json_span){relay->config.data, relay->config.size},
		      &w, "secrets");
	json_end_object(&w);
	buffer_append_string(&message, "\n");
	if (message.failed ||
	    (relay->sent.size > 0 && strcmp(relay->sent.data, message.data) == 0)) {
		buffer_free(&message);
		return;
	}
	buffer_free(&relay->sent);
	relay->sent = message;
	buffer_append(&relay->decoders.stream.output, message.data, message.size);
}

static void on_secrets_timer(struct loop_timer *timer)
{
	struct relay *relay = CONTAINER_OF(timer, struct relay, secrets_timer);

	send_config_if_changed(relay);
	flush_to_decoders(relay);
	loop_timer_start(relay->loop, timer, SECRETS_INTERVAL_MS);
}

/* The caller appends the parameters, and then calls end_call(). */
static struct buffer *begin_call(struct relay *relay, unsigned int id, const char *method)
{
	struct buffer *out = &relay->daemon.stream.output;

	buffer_printf(out, "{\"jsonrpc\":\"2.0\",\"id\":%u,\"method\":\"%s\",\"params\":", id,
		      method);
	return out;
}

static void end_call(struct relay *relay)
{
	buffer_append_string(&relay->daemon.stream.output, "}\n");
}

/* The publisher logs the outage. */
static void lose_daemon(struct relay *relay)
{
	stream_close(&relay->daemon.stream);
	relay->is_reading = relay->must_read = false;
	relay->taps.count = 0;
	loop_timer_stop(&relay->read_timer);
	loop_timer_start(relay->loop, &relay->connect_timer, RECONNECT_MS);
	if (relay->speaks)
		buffer_append_string(&relay->decoders.stream.output, "{\"connected\":false}\n");
	flush_to_decoders(relay);
}

static void flush_to_daemon(struct relay *relay)
{
	if (stream_flush(&relay->daemon.stream) < 0)
		lose_daemon(relay);
}

static void on_read_timer(struct loop_timer *timer)
{
	struct relay *relay = CONTAINER_OF(timer, struct relay, read_timer);

	for (unsigned int i = 0; i < ARRAY_SIZE(config_tables); i++) {
		buffer_printf(begin_call(relay, i, "config.get"), "{\"table\":\"%s\"}",
			      config_tables[i]);
		end_call(relay);
	}
	buffer_append_string(begin_call(relay, CALL_PORTS, "ports.list"), "{}");
	end_call(relay);
	buffer_free(&relay->arriving);
	buffer_append_string(&relay->arriving, "{\"version\":1");
	relay->is_reading = true;
	relay->must_read = false;
	flush_to_daemon(relay);
}

static void plan_reading(struct relay *relay)
{
	if (relay->must_read && !relay->is_reading && !relay->read_timer.armed)
		loop_timer_start(relay->loop, &relay->read_timer, READ_DELAY_MS);
}

static void take_table(struct relay *relay, const char *table, struct json_span result)
{
	struct json_span config, value;

	if (client_member(result, "config", &config) && client_member(config, table, &value))
		buffer_printf(&relay->arriving, ",\"%s\":%.*s", table, (int)value.size, value.text);
}

/* Only these members: the counters beside them would make every message differ. */
static void copy_port(struct relay *relay, struct json_span port, struct json_writer *w)
{
	static const char *const members[] = {"name", "tap", "mac", "up"};
	struct json_span value;
	struct tap_name tap;

	json_begin_object(w, NULL);
	for (size_t i = 0; i < ARRAY_SIZE(members); i++)
		if (client_member(port, members[i], &value))
			json_write_raw(w, members[i], value.text, value.size);
	json_end_object(w);
	if (client_member_string(port, "tap", tap.text, sizeof(tap.text)))
		VECTOR_PUSH(relay->taps, tap);
}

/* This is the last reply of a reading. */
static void take_ports(struct relay *relay, struct json_span result)
{
	struct json_writer w = {.out = &relay->decoders.stream.output};
	struct json_span ports, name, port;

	buffer_append_string(&relay->arriving, "}");
	if (relay->arriving.failed || !client_member(result, "ports", &ports)) {
		relay->must_read = true;
		return;
	}
	buffer_free(&relay->config);
	relay->config = relay->arriving;
	relay->arriving = (struct buffer){0};
	send_config_if_changed(relay);
	loop_timer_start(relay->loop, &relay->secrets_timer, SECRETS_INTERVAL_MS);

	relay->taps.count = 0;
	json_begin_object(&w, NULL);
	json_begin_array(&w, "ports");
	while (json_span_next(&ports, &name, &port))
		copy_port(relay, port, &w);
	json_end_array(&w);
	json_end_object(&w);
	buffer_append_string(w.out, "\n");
}

/* BGP's routes have a source of their own, whose name is the feed's and a suffix. */
static bool is_own_source(const struct relay *relay, const char *source)
{
	size_t length = strlen(relay->options->source);

	return strncmp(source, relay->options->source, length) == 0 &&
	       (source[length] == '\0' || strcmp(source + length, "-bgp") == 0);
}

static void take_event(struct relay *relay, struct json_span params)
{
	char kind[32];
	char source[sizeof(((struct error *)NULL)->path)];

	if (!client_member_string(params, "event", kind, sizeof(kind)))
		return;
	if (strcmp(kind, "link") == 0 || strcmp(kind, "bfd") == 0)
		pass_to_decoders(relay, params);
	else if (strcmp(kind, "generation") == 0 &&
		 client_member_string(params, "source", source, sizeof(source)))
		relay->must_read |= !is_own_source(relay, source);
}

static void take_refusal(struct relay *relay, uint64_t id, struct json_span error)
{
	char text[sizeof(((struct error *)NULL)->message)];

	if (client_member_string(error, "message", text, sizeof(text)) &&
	    log_limit_allows(&relay->limit))
		log_warning("elsrd refuses a call of the broker: %s", text);

	/* Half a configuration would stop protocols that should run. */
	relay->arriving.failed |= id <= CALL_PORTS;
	relay->must_read |= id <= CALL_PORTS;
}

static void take_from_daemon(struct relay *relay, struct json_span message)
{
	struct json_span value;
	uint64_t id;

	if (!client_member_uint(message, "id", &id)) {
		if (client_member(message, "params", &value))
			take_event(relay, value);
		return;
	}
	if (client_member(message, "error", &value))
		take_refusal(relay, id, value);
	else if (id < ARRAY_SIZE(config_tables) && client_member(message, "result", &value))
		take_table(relay, config_tables[id], value);
	else if (id == CALL_PORTS && client_member(message, "result", &value))
		take_ports(relay, value);
	else if (id == CALL_RECALL && client_member(message, "result", &value) &&
		 client_member(value, "archive", &value))
		pass_to_decoders(relay, value);
	relay->is_reading &= id != CALL_PORTS;
}

/* Only a whole JSON object is passed on, so the decoders cannot slip in a call of their own. */
static void take_from_decoders(struct relay *relay, struct json_span object)
{
	if (relay->daemon.stream.watch.fd < 0)
		return;

	struct json_writer w = {
		.out = begin_call(relay, CALL_OTHER, relay->speaks ? "feed.report" : "feed.save")};

	json_begin_object(&w, NULL);
	if (!relay->speaks)
		json_write_string(&w, "source", relay->options->source);
	json_write_raw(&w, relay->speaks ? "status" : "archive", object.text, object.size);
	json_end_object(&w);
	end_call(relay);
}

/* Hands each line that holds a JSON object to `take`. False once the stream has ended. */
static bool receive_objects(struct relay *relay, struct line_stream *lines,
			    void (*take)(struct relay *relay, struct json_span object))
{
	for (lines_receive(lines); lines_available(lines); lines_take(lines)) {
		struct json_span object;
		struct error err;
		size_t size;
		const char *line = lines_peek(lines, &size);

		if (json_scan(line, size, &object, &err) == 0 && json_span_is_object(object))
			take(relay, object);
	}
	lines_shrink(lines);
	return !lines->ended && !lines->stream.input.failed &&
	       lines->stream.input.size <= REQUEST_SIZE_MAX;
}

static void on_daemon(struct loop_watch *watch, uint32_t events)
{
	struct relay *relay = CONTAINER_OF(watch, struct relay, daemon.stream.watch);

	(void)events;
	if (!receive_objects(relay, &relay->daemon, take_from_daemon)) {
		lose_daemon(relay);
		return;
	}
	plan_reading(relay);
	flush_to_decoders(relay);
	flush_to_daemon(relay);
}

static void on_decoders(struct loop_watch *watch, uint32_t events)
{
	struct relay *relay = CONTAINER_OF(watch, struct relay, decoders.stream.watch);

	(void)events;
	relay->done |= !receive_objects(relay, &relay->decoders, take_from_decoders);
	flush_to_decoders(relay);
	if (relay->daemon.stream.watch.fd >= 0)
		flush_to_daemon(relay);
}

static void recall_archive(struct relay *relay)
{
	struct json_writer w = {.out = begin_call(relay, CALL_RECALL, "feed.recall")};

	json_begin_object(&w, NULL);
	json_write_string(&w, "source", relay->options->source);
	json_end_object(&w);
	end_call(relay);
	flush_to_daemon(relay);
}

static void on_connect_timer(struct loop_timer *timer)
{
	struct relay *relay = CONTAINER_OF(timer, struct relay, connect_timer);
	struct client client;
	struct error err;

	if (client_open(&client, relay->options->socket_path, RECONNECT_MS, &err) < 0) {
		client_close(&client);
		loop_timer_start(relay->loop, timer, RECONNECT_MS);
		return;
	}
	relay->daemon = (struct line_stream){
		.stream = {.watch = {client.fd, on_daemon}, .loop = relay->loop}};
	if (!relay->speaks) {
		recall_archive(relay);
		return;
	}
	buffer_append_string(begin_call(relay, CALL_OTHER, "events.subscribe"),
			     "{\"events\":[\"generation\",\"link\",\"bfd\"]}");
	end_call(relay);
	on_read_timer(&relay->read_timer);
}

void relay_open(struct relay *relay, const struct publisher_options *options, bool speaks,
		struct loop *loop, int channel)
{
	*relay = (struct relay){
		.options = options,
		.speaks = speaks,
		.loop = loop,
		.decoders.stream = {.watch = {channel, on_decoders}, .loop = loop},
		.daemon.stream.watch.fd = -1,
		.connect_timer.expired = on_connect_timer,
		.read_timer.expired = on_read_timer,
		.secrets_timer.expired = on_secrets_timer,
	};
	flush_to_decoders(relay);
	loop_timer_start(loop, &relay->connect_timer, 0);
}

void relay_close(struct relay *relay)
{
	if (relay->loop == NULL)
		return;
	stream_close(&relay->decoders.stream);
	stream_close(&relay->daemon.stream);
	buffer_free(&relay->arriving);
	buffer_free(&relay->config);
	buffer_free(&relay->sent);
	secrets_free(&relay->secrets);
	free(relay->taps.items);
}

bool relay_knows_tap(const struct relay *relay, const char *interface)
{
	VECTOR_FOREACH (tap, relay->taps)
		if (strcmp(tap->text, interface) == 0)
			return true;
	return false;
}
