#include "feed/output.h"

#include <errno.h>
#include <stdio.h>
#include <sys/param.h>

#include "base/digest.h"
#include "rpc/client.h"

/*
 * The PDUs of one event come in a burst, and waiting gathers them into one patch. The first change
 * after a quiet time is likely to be a single failure, and hardly waits (RFC 8405 section 3).
 */
#define GATHER_FIRST_MS 2
#define GATHER_MS 20
#define QUIET_NS (200 * NS_PER_MS)

static int print_tables(struct output *output, const struct document *document)
{
	struct buffer text = {0};
	int status = 0;

	document_write(document,
		       feed_is_live(output->options) ? DOCUMENT_ONE_LINE : DOCUMENT_ENTRY_PER_LINE,
		       &text);
	if (text.failed || memory_ran_out()) {
		status = error_no_memory(output->err);
	} else if (digest_string(0, text.data) != output->printed_digest) {
		output->printed_digest = digest_string(0, text.data);
		if (puts(text.data) < 0 || fflush(stdout) != 0)
			status =
				error_set(output->err, -errno, "cannot print: %s", strerror(errno));
	}
	buffer_free(&text);
	return status;
}

/* The publisher has logged why it stopped, so this error has no message. */
static int lose_publisher(struct output *output)
{
	return error_set(output->err, -EPIPE, "%s", "");
}

static void free_tables(struct built_tables *tables)
{
	document_free(&tables->elsrd);
	document_free(&tables->linux_routes);
}

/* Send what differs from the last build. `tables` gets that build in exchange. */
static int send_tables(struct output *output, struct built_tables *tables)
{
	struct built_tables before = output->sent;
	struct json_writer w = {.out = &output->channel.output};
	struct map kept = {0};

	if (output->memo.were_kept) {
		kept = before.elsrd.tables[FEED_POLICIES];
		before.elsrd.tables[FEED_POLICIES] = (struct map){0};
	}
	json_begin_object(&w, NULL);
	json_write_uint(&w, "build", ++output->builds);
	json_write_bool(&w, "complete", output->complete);
	document_write_patch(&before.elsrd, &tables->elsrd, &w, "patch");
	if (output->speaks)
		document_write_patch(&before.linux_routes, &tables->linux_routes, &w, "linux");
	json_end_object(&w);
	buffer_append_string(w.out, "\n");
	if (output->memo.were_kept)
		tables->elsrd.tables[FEED_POLICIES] = kept;
	output->sent = *tables;
	*tables = before;
	if (w.out->failed || memory_ran_out())
		return error_no_memory(output->err);
	return stream_flush(&output->channel) < 0 ? lose_publisher(output) : 0;
}

static void take_settings(struct table_speaker *speaker, const struct speaker_config *config)
{
	const struct igp_common *sections[IGP_COUNT] = {
		[IGP_OSPFV2] = config->ospfv2 != NULL ? &config->ospfv2->common : NULL,
		[IGP_OSPFV3] = config->ospfv3 != NULL ? &config->ospfv3->common : NULL,
		[IGP_ISIS] = config->isis != NULL ? &config->isis->common : NULL,
	};

	for (int igp = 0; igp < IGP_COUNT; igp++) {
		speaker->ti_lfa[igp] = sections[igp] != NULL && sections[igp]->ti_lfa;
		speaker->sets_linux_routes[igp] =
			sections[igp] != NULL && sections[igp]->linux_routes;
	}
	for (size_t i = config->router->loopback_count; i-- > 0;) {
		const struct ip_address *loopback = &config->router->loopbacks[i].prefix.address;

		speaker->sources[loopback->family] = *loopback;
	}
}

/* Returns whether the router that --self names is known. */
static bool build_tables(struct output *output, struct built_tables *tables,
			 struct learnt_routes *learnt)
{
	struct table_options options = output->options->tables;
	struct table_speaker speaker = {.selves = output->selves,
					.adjacencies = &output->neighbors,
					.learnt = learnt,
					.linux_routes = &tables->linux_routes};

	if (!output->options->print)
		options.memo = &output->memo;
	if (output->speaks)
		options.speaker = &speaker;
	if (output->config != NULL)
		take_settings(&speaker, output->config);
	return tables_build(&tables->elsrd, output->decoder, &options,
			    output->has_local ? &output->local : NULL);
}

static int output_tables(struct output *output)
{
	const char *self = output->options->tables.self;
	bool is_live = feed_is_live(output->options);
	struct built_tables tables = {0};
	struct learnt_routes learnt = {0};
	bool has_self = build_tables(output, &tables, &learnt);
	int status;

	if (!has_self && is_live && output->decoder->lsdb.changes > 0)
		pdu_log_warning(&output->decoder->log,
				"--self: no router called %s has been heard of yet", self);
	if (!has_self && !is_live)
		status = error_set(
			output->err, -ENOENT,
			"--self: no router is called %s; --print without --self lists the names",
			self);
	else
		status = output->options->print ? print_tables(output, &tables.elsrd)
						: send_tables(output, &tables);
	if (status == 0 && output->speaks)
		output->routes_changed(output, &learnt);
	learnt_routes_free(&learnt);
	free_tables(&tables);
	return status;
}

static void on_timer(struct loop_timer *timer)
{
	struct output *output = CONTAINER_OF(timer, struct output, timer);
	uint64_t start_ns = monotonic_ns();

	output->is_due = false;
	output->changes_seen = output->decoder->lsdb.changes;
	output->status = output_tables(output);
	output->built_ns = monotonic_ns();
	output->build_ms = (output->built_ns - start_ns) / NS_PER_MS;
}

void output_set_complete(struct output *output, bool complete)
{
	output->is_due |= complete != output->complete;
	output->complete = complete;
}

int output_take_local_config(struct output *output, struct json_span document)
{
	struct local_router before = output->local.router;

	local_config_free(&output->local);
	if (local_config_parse(&output->local, document, output->err) < 0)
		return output->err->code;
	if (!output->has_local || memcmp(&before, &output->local.router, sizeof(before)) != 0)
		output->router_changed(output);
	output->has_local = true;
	output->is_due = true;
	return 0;
}

static int take_message(struct output *output, const char *line, size_t size)
{
	struct json_span message;

	if (json_scan(line, size, &message, output->err) < 0)
		return output->err->code;
	if (client_member_uint(message, "in_force", &output->build_in_force))
		return 0;
	return output_take_local_config(output, message);
}

static void on_channel(struct loop_watch *watch, uint32_t events)
{
	struct output *output = CONTAINER_OF(watch, struct output, channel.watch);
	struct buffer *input = &output->channel.input;
	const char *end;

	(void)events;
	if (stream_receive(&output->channel) < 0 || stream_flush(&output->channel) < 0)
		output->status = lose_publisher(output);
	while (output->status == 0 && (end = memchr(input->data, '\n', input->size)) != NULL) {
		output->status = take_message(output, input->data, end - input->data);
		buffer_consume(input, end + 1 - input->data);
	}
}

/* Waiting as long as the last build took leaves half of the time for reading input. */
static uint64_t gather_ms(const struct output *output)
{
	if (monotonic_ns() - output->built_ns > QUIET_NS + output->build_ms * NS_PER_MS)
		return GATHER_FIRST_MS;
	return MAX(GATHER_MS, output->build_ms);
}

bool output_schedule(struct output *output)
{
	bool can_output =
		output->options->print || (output->has_local && output->channel.output.size == 0);
	bool has_news = output->is_due || output->decoder->lsdb.changes != output->changes_seen;

	if (has_news && can_output && !output->timer.armed)
		loop_timer_start(output->loop, &output->timer, gather_ms(output));
	return !has_news && can_output;
}

void output_open(struct output *output, int channel)
{
	output->channel = (struct stream){.watch = {channel, on_channel}, .loop = output->loop};
	output->timer.expired = on_timer;
}

int output_start(struct output *output)
{
	if (output->options->print || stream_flush(&output->channel) == 0)
		return 0;
	return lose_publisher(output);
}

void output_close(struct output *output)
{
	stream_close(&output->channel);
	local_config_free(&output->local);
	free_tables(&output->sent);
	free(output->neighbors.all.items);
}
