#include "feed/publish/publisher.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

#include "feed/publish/linux.h"
#include "feed/publish/sync.h"
#include "rpc/lines.h"

#define CALL_TIMEOUT_MS 60000
#define RECONNECT_MS 200
#define LOOK_AGAIN_MS 1000

struct publisher {
	const struct publisher_options *options;
	struct line_stream channel;
	struct client client;
	struct sync sync;
	struct document tables;	 /* as the decoders built them last */
	uint64_t build;		 /* their number for that */
	bool pending;		 /* `tables` has yet to reach elsrd */
	struct document changed; /* the keys in which it differs from what last did */
	struct linux_routes linux_routes;
	bool sets_linux_routes; /* the decoders have sent some */
	bool complete;
	bool restarted; /* elsrd has restarted, so it holds no entries of an earlier feed */
	bool outage_logged;
	struct buffer local; /* elsrd's configuration, as last sent to the decoders */
	uint64_t look_again_ns;
	struct log_limit limit;
};

/* Write one part of elsrd's configuration as a member; `source` is NULL for the merged
 * configuration. */
static int fetch_table(struct client *client, const char *table, const char *source,
		       struct json_writer *w, struct error *err)
{
	struct buffer params = {0};
	struct json_span result, config, value;

	buffer_printf(&params,
		      source != NULL ? "{\"table\":\"%s\",\"source\":\"static\"}"
				     : "{\"table\":\"%s\"}",
		      table);

	int status = client_call(client, "config.get", &params, &result, err);

	buffer_free(&params);
	if (status == 0 && client_member(result, "config", &config) &&
	    client_member(config, table, &value))
		json_write_raw(w, table, value.text, value.size);
	return status;
}

static int tell_local_config(struct publisher *p, struct error *err)
{
	struct buffer local = {0};
	struct json_writer w = {.out = &local};

	json_begin_object(&w, NULL);

	int status = fetch_table(&p->client, "router", NULL, &w, err);

	if (status == 0)
		status = fetch_table(&p->client, "ports", NULL, &w, err);
	if (status == 0)
		status = fetch_table(&p->client, "nexthops", "static", &w, err);
	json_end_object(&w);
	buffer_append_string(&local, "\n");
	if (status == 0 && local.failed)
		status = error_no_memory(err);
	if (status < 0 || (p->local.size > 0 && strcmp(p->local.data, local.data) == 0)) {
		buffer_free(&local);
		return status;
	}
	buffer_free(&p->local);
	p->local = local;

	/* This fails only if the decoders have gone, which the next read will show. */
	send(p->channel.stream.watch.fd, local.data, local.size, MSG_NOSIGNAL);
	return 0;
}

static int publish_tables(struct publisher *p, struct error *err)
{
	char reply[64];
	int size = snprintf(reply, sizeof(reply), "{\"in_force\":%" PRIu64 "}\n", p->build);
	int status =
		sync_publish(&p->sync, &p->tables, &p->changed, p->complete || p->restarted, err);

	if (status == 0)
		document_free(&p->changed);
	p->pending = status < 0;
	if (status == 0 && !p->options->once)
		send(p->channel.stream.watch.fd, reply, size, MSG_NOSIGNAL);
	return status;
}

static int fetch_taps(struct publisher *p, struct error *err)
{
	struct json_span reply, ports;
	int status = client_call(&p->client, "ports.list", NULL, &reply, err);

	if (status == 0 && client_member(reply, "ports", &ports) && json_span_is_array(ports))
		linux_routes_set_ports(&p->linux_routes, ports);
	return status;
}

static void take_build(struct publisher *p, const char *line, size_t size)
{
	struct json_span message, patch, complete;
	struct error err;

	if (json_scan(line, size, &message, &err) < 0 ||
	    !client_member_uint(message, "build", &p->build) ||
	    !client_member(message, "complete", &complete) ||
	    !client_member(message, "patch", &patch) || !json_span_is_object(patch)) {
		log_error("the decoders sent something other than tables");
		return;
	}
	document_patch(&p->tables, patch);
	document_add_keys(&p->changed, patch);
	p->complete = complete.text[0] == 't';
	p->pending = true;
	if (!client_member(message, "linux", &patch) || !json_span_is_object(patch))
		return;
	linux_routes_patch(&p->linux_routes, patch);
	if (!p->sets_linux_routes)
		p->look_again_ns = 0;
	p->sets_linux_routes = true;
}

/* Builds that have arrived together reach elsrd as one change. False when the channel has closed.
 */
static bool receive_builds(struct publisher *p)
{
	const struct buffer *input = &p->channel.stream.input;
	size_t size;

	lines_receive(&p->channel);
	if (p->channel.ended || input->failed || input->size > REQUEST_SIZE_MAX)
		return false;
	for (; lines_available(&p->channel); lines_take(&p->channel)) {
		const char *line = lines_peek(&p->channel, &size);

		take_build(p, line, size);
	}
	lines_shrink(&p->channel);
	return true;
}

static int connect_to_daemon(struct publisher *p, struct error *err)
{
	if (client_open(&p->client, p->options->socket_path, CALL_TIMEOUT_MS, err) < 0)
		return err->code;
	if (!p->options->once)
		log_info("connected to elsrd");
	p->outage_logged = false;
	p->look_again_ns = 0;

	/* The decoders answer the new configuration with tables that fit it. */
	p->pending = false;
	buffer_free(&p->local);
	sync_forget(&p->sync);
	return 0;
}

/*
 * If another client has changed our source, forget the configuration that the decoders were sent.
 * The next periodic read then sends it again, and they answer with a new build. That delay
 * keeps two feeds that share a source from overwriting each other at full speed.
 */
static int take_events(struct publisher *p, struct error *err)
{
	struct client_event event;

	while (client_next_event(&p->client, 0, &event, err) == 0) {
		if (!sync_take_event(&p->sync, event.params))
			continue;
		if (log_limit_allows(&p->limit))
			log_warning("another client has changed the source \"%s\"; restoring it "
				    "(each feed needs a --source of its own)",
				    p->options->source);
		buffer_free(&p->local);
	}
	return err->code == -ETIMEDOUT ? 0 : -ECONNRESET;
}

static int serve_daemon(struct publisher *p, struct error *err)
{
	bool must_look = monotonic_ns() >= p->look_again_ns || p->client.fd < 0;
	int status = p->client.fd < 0 ? connect_to_daemon(p, err) : take_events(p, err);

	if (status == 0 && !p->options->once && !p->sync.source.is_subscribed)
		status = source_subscribe(&p->sync.source, err);
	if (status == 0 && must_look) {
		status = tell_local_config(p, err);
		p->look_again_ns =
			p->options->once ? UINT64_MAX : monotonic_ns() + LOOK_AGAIN_MS * NS_PER_MS;
	}
	if (status == 0 && p->pending)
		status = publish_tables(p, err);
	if (status == 0 && (must_look || p->options->once))
		status = sync_release_lost(&p->sync, err);
	if (status == 0 && must_look && p->sets_linux_routes)
		status = fetch_taps(p, err);

	/* Events that arrived during the calls are buffered, and would not wake poll(). */
	return status == 0 ? take_events(p, err) : status;
}

static void survive(struct publisher *p, int status, const struct error *err)
{
	if (status == -EREMOTE) {
		if (log_limit_allows(&p->limit))
			log_warning("elsrd refuses: %s: %s; trying again",
				    READABLE_POINTER(err->path), err->message);
		return;
	}
	if (!p->outage_logged)
		log_warning("%s; waiting for elsrd", err->message);
	p->outage_logged = true;
	p->restarted |= p->client.last_id > 0 && status == -ECONNRESET;
	client_close(&p->client);
}

static int serve(struct publisher *p)
{
	struct error err;

	for (;;) {
		int status = serve_daemon(p, &err);

		if (status < 0 && (p->options->once || memory_ran_out())) {
			error_log(&err, status == -EREMOTE ? "elsrd refuses the tables" : NULL);
			return status;
		}
		if (status < 0)
			survive(p, status, &err);
		linux_routes_run(&p->linux_routes, p->complete);

		struct pollfd watches[] = {{p->channel.stream.watch.fd, POLLIN, 0},
					   {p->client.fd, POLLIN, 0},
					   {linux_routes_fd(&p->linux_routes), POLLIN, 0}};

		poll(watches, ARRAY_SIZE(watches), p->client.fd < 0 ? RECONNECT_MS : LOOK_AGAIN_MS);
		if (watches[0].revents != 0 && !receive_builds(p))
			return 0;
	}
}

int publisher_run(const struct publisher_options *options, int channel)
{
	struct publisher p = {
		.options = options, .channel.stream.watch.fd = channel, .client.fd = -1};

	p.sync = (struct sync){.source = {.client = &p.client, .name = options->source}};

	int status = serve(&p);

	client_close(&p.client);
	sync_forget(&p.sync);
	document_free(&p.tables);
	document_free(&p.changed);
	linux_routes_free(&p.linux_routes);
	buffer_free(&p.local);
	buffer_free(&p.channel.stream.input);
	return status;
}
