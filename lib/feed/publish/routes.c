#include "feed/publish/routes.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>

#include "base/digest.h"
#include "feed/publish/source.h"
#include "rpc/lines.h"

#define CALL_TIMEOUT_MS 60000
#define RECONNECT_MS 200
#define NAME_SIZE 512
#define VRFS_PER_PAGE 10000
#define TICK_MS 250

/* Starting over sends the whole table, so these keep a lasting fault from costing a core. */
#define OVERWRITTEN_WAIT_MS 1000
#define REFUSED_WAIT_MS 60000

#define NEVER UINT64_MAX

struct routes_publisher {
	const struct publisher_options *options;
	struct line_stream channel;
	struct client client;
	struct source source;
	char source_name[NAME_SIZE];
	uint64_t start_over_ns; /* when to find out what elsrd holds, and send everything again */
	bool vrfs_may_differ;
	uint64_t look_again_ns; /* at the VRFs */
	uint64_t vrfs_digest;	/* of those that the decoders were told */
	struct log_limit limit;
};

static void tell(struct routes_publisher *p, enum routes_message kind, const char *text,
		 size_t size)
{
	struct buffer *out = &p->channel.stream.output;

	buffer_append(out, &(char){kind}, 1);
	buffer_append(out, text, size);
	buffer_append_string(out, "\n");
}

static void start_over_within(struct routes_publisher *p, uint64_t delay_ms)
{
	uint64_t deadline_ns = monotonic_ns() + delay_ms * NS_PER_MS;

	if (deadline_ns < p->start_over_ns)
		p->start_over_ns = deadline_ns;
}

/* Write the rows of the page that follows `after`, and move `after` on; to "" at the end. */
static int fetch_vrfs(struct routes_publisher *p, char after[NAME_SIZE], struct json_writer *all,
		      struct error *err)
{
	struct buffer params = {0};
	struct json_writer w = {.out = &params};
	struct json_span reply, rows, name, row;

	json_begin_object(&w, NULL);
	json_write_uint(&w, "limit", VRFS_PER_PAGE);
	if (after[0] != '\0')
		json_write_string(&w, "after", after);
	json_end_object(&w);

	int status = client_call(&p->client, "vrfs.list", &params, &reply, err);

	buffer_free(&params);
	if (status < 0)
		return status;
	if (!client_member(reply, "vrfs", &rows) || !json_span_is_array(rows))
		return error_set(err, -EPROTO, "elsrd's reply to vrfs.list has no rows");
	while (json_span_next(&rows, &name, &row))
		json_write_raw(all, NULL, row.text, row.size);
	if (!client_member_string(reply, "next", after, NAME_SIZE))
		after[0] = '\0';
	return 0;
}

static int tell_vrfs(struct routes_publisher *p, struct error *err)
{
	struct buffer rows = {0};
	struct json_writer w = {.out = &rows};
	char after[NAME_SIZE] = "";
	int status;

	json_begin_array(&w, NULL);
	do
		status = fetch_vrfs(p, after, &w, err);
	while (status == 0 && after[0] != '\0');
	json_end_array(&w);
	if (rows.failed)
		status = error_no_memory(err);
	if (status == 0 && digest_string(0, rows.data) != p->vrfs_digest) {
		p->vrfs_digest = digest_string(0, rows.data);
		tell(p, ROUTES_VRFS, rows.data, rows.size);
	}
	p->vrfs_may_differ = false;
	buffer_free(&rows);
	return status;
}

static int start_over(struct routes_publisher *p, struct error *err)
{
	struct json_span routes, name, entry;
	char key[NAME_SIZE];
	int status = source_fetch_table(&p->source, "routes", &routes, err);

	if (status < 0)
		return status;
	while (json_span_next(&routes, &name, &entry))
		if (json_span_string(name, key, sizeof(key)) == 0)
			tell(p, ROUTES_HELD, key, strlen(key));
	tell(p, ROUTES_START, "", 0);
	p->start_over_ns = NEVER;
	return 0;
}

static int connect_to_daemon(struct routes_publisher *p, struct error *err)
{
	struct buffer params = {0};
	int status = client_open(&p->client, p->options->socket_path, CALL_TIMEOUT_MS, err);

	/* What a VRF announces follows its ports' links and its next hops. */
	buffer_append_string(&params, "{\"events\":[\"generation\",\"link\",\"bfd\"]}");
	if (status == 0)
		status = client_call(&p->client, "events.subscribe", &params, NULL, err);
	buffer_free(&params);
	source_reset(&p->source);
	p->source.is_subscribed = true;
	p->vrfs_may_differ = true;
	p->start_over_ns = 0;
	return status;
}

static void take_event(struct routes_publisher *p, struct json_span event)
{
	enum source_event meaning = source_take_event(&p->source, event);
	char name[NAME_SIZE];

	if (meaning == SOURCE_OVERWRITTEN) {
		if (log_limit_allows(&p->limit))
			log_warning("another client has changed the source \"%s\"; restoring it",
				    p->source_name);
		start_over_within(p, OVERWRITTEN_WAIT_MS);
	} else if (!client_member_string(event, "source", name, sizeof(name))) {
		/* elsrd tells of a link or a BFD session at once, perhaps before its tables change.
		 */
		p->vrfs_may_differ = true;
		p->look_again_ns = monotonic_ns() + TICK_MS * NS_PER_MS;
	} else if (meaning == SOURCE_OTHER_SOURCE_CHANGED) {
		p->vrfs_may_differ |= strcmp(name, p->options->source) != 0;
	}
}

static int take_events(struct routes_publisher *p, struct error *err)
{
	struct client_event event;

	while (client_next_event(&p->client, 0, &event, err) == 0)
		take_event(p, event.params);
	return err->code == -ETIMEDOUT ? 0 : err->code;
}

/*
 * elsrd takes a patch whole or not at all, and refuses one that would overfill its table. Then the
 * routes of the batch are deleted instead, so that none stays with a next hop that is out of date.
 */
static int delete_instead(struct routes_publisher *p, struct json_span batch, struct error *err)
{
	struct buffer nulls = {0};
	struct json_span name, entry;

	if (log_limit_allows(&p->limit))
		log_warning("elsrd refuses some BGP routes: %s: %s; they are left out for %u s",
			    READABLE_POINTER(err->path), err->message, REFUSED_WAIT_MS / 1000);
	start_over_within(p, REFUSED_WAIT_MS);
	buffer_append_string(&nulls, "{");
	while (json_span_next(&batch, &name, &entry))
		buffer_printf(&nulls, "%s%.*s:null", nulls.size > 1 ? "," : "", (int)name.size,
			      name.text);
	buffer_append_string(&nulls, "}");

	int status = nulls.failed
			     ? error_no_memory(err)
			     : source_patch_table(&p->source, "routes",
						  (struct json_span){nulls.data, nulls.size}, err);

	buffer_free(&nulls);
	return source_was_refused(&p->source, status) ? 0 : status;
}

/* A batch that fails is not kept, since every route is sent again on the next connection. */
static int publish_batch(struct routes_publisher *p, struct error *err)
{
	struct json_span batch;
	size_t size;
	const char *line = lines_peek(&p->channel, &size);
	int status = 0;

	/* Only a whole object is passed on, so the decoders can change nothing but routes. */
	if (json_scan(line, size, &batch, err) == 0 && json_span_is_object(batch))
		status = source_patch_table(&p->source, "routes", batch, err);
	else
		log_error("the decoders sent something other than routes");
	if (source_was_refused(&p->source, status))
		status = delete_instead(p, batch, err);
	lines_take(&p->channel);
	tell(p, ROUTES_DONE, "", 0);
	return status;
}

static int serve_daemon(struct routes_publisher *p, struct error *err)
{
	int status = p->client.fd < 0 ? connect_to_daemon(p, err) : 0;

	if (monotonic_ns() >= p->look_again_ns) {
		p->vrfs_may_differ = true;
		p->look_again_ns = NEVER;
	}
	if (status == 0 && p->vrfs_may_differ)
		status = tell_vrfs(p, err);
	if (status == 0 && monotonic_ns() >= p->start_over_ns)
		status = start_over(p, err);
	if (status == 0 && lines_available(&p->channel))
		status = publish_batch(p, err);
	return status == 0 ? take_events(p, err) : status;
}

static int wait_ms(const struct routes_publisher *p)
{
	if (p->client.fd < 0)
		return RECONNECT_MS;
	if (p->vrfs_may_differ || lines_available(&p->channel))
		return 0;
	return p->start_over_ns == NEVER && p->look_again_ns == NEVER ? -1 : TICK_MS;
}

/* False once the decoders have gone. */
static bool wait_for_work(struct routes_publisher *p)
{
	struct stream *stream = &p->channel.stream;

	if (stream_send(stream) < 0)
		return false;

	short reading = lines_available(&p->channel) ? 0 : POLLIN;
	struct pollfd watches[] = {
		{stream->watch.fd, reading | (stream_unsent(stream) > 0 ? POLLOUT : 0), 0},
		{p->client.fd, POLLIN, 0},
	};

	poll(watches, ARRAY_SIZE(watches), wait_ms(p));
	if (watches[0].revents & POLLIN)
		lines_receive(&p->channel);
	return !p->channel.ended && !(watches[0].revents & POLLHUP) &&
	       stream->input.size < REQUEST_SIZE_MAX;
}

int routes_publisher_run(const struct publisher_options *options, int channel)
{
	struct routes_publisher p = {
		.options = options,
		.channel.stream.watch.fd = channel,
		.client.fd = -1,
		.source = {.client = &p.client, .name = p.source_name},
	};
	const struct stream *stream = &p.channel.stream;
	bool has_memory = true;
	struct error err;

	snprintf(p.source_name, sizeof(p.source_name), "%s" ROUTES_SOURCE_SUFFIX, options->source);
	do {
		int status = serve_daemon(&p, &err);

		/* The other publisher reports an elsrd that is away. */
		if (status == -EREMOTE && log_limit_allows(&p.limit))
			log_warning("elsrd refuses BGP's routes: %s; trying again", err.message);
		if (status < 0)
			client_close(&p.client);
		has_memory = !memory_ran_out() && !stream->input.failed && !stream->output.failed;
	} while (has_memory && wait_for_work(&p));
	if (!has_memory)
		log_error("out of memory");
	client_close(&p.client);
	source_reset(&p.source);
	stream_close(&p.channel.stream);
	return has_memory ? 0 : -ENOMEM;
}
