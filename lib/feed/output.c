#include "feed/output.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>

#include "base/digest.h"
#include "rpc/client.h"

/* The PDUs of one event come in a burst; waiting this long gathers them into one patch. */
#define GATHER_MS 20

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

static int send_tables(struct output *output, const struct document *document)
{
	struct buffer *out = &output->channel.output;

	buffer_printf(out, "{\"build\":%" PRIu64 ",\"complete\":%s,\"config\":", ++output->builds,
		      output->complete ? "true" : "false");
	document_write(document, DOCUMENT_UNORDERED, out);
	buffer_append_string(out, "}\n");
	if (out->failed || memory_ran_out())
		return error_no_memory(output->err);
	return stream_flush(&output->channel) < 0 ? lose_publisher(output) : 0;
}

static int output_tables(struct output *output)
{
	const struct table_options *options = &output->options->tables;
	bool is_live = feed_is_live(output->options);
	struct document document = {0};
	bool has_self = tables_build(&document, output->decoder, options,
				     output->has_local ? &output->local : NULL);
	int status;

	if (!has_self && is_live && output->decoder->lsdb.changes > 0)
		pdu_log_warning(&output->decoder->log,
				"--self: no router called %s has been heard of yet", options->self);
	if (!has_self && !is_live)
		status = error_set(
			output->err, -ENOENT,
			"--self: no router is called %s; --print without --self lists the names",
			options->self);
	else
		status = output->options->print ? print_tables(output, &document)
						: send_tables(output, &document);
	document_free(&document);
	return status;
}

static void on_timer(struct loop_timer *timer)
{
	struct output *output = CONTAINER_OF(timer, struct output, timer);
	uint64_t start_ns = monotonic_ns();

	output->is_due = false;
	output->changes_seen = output->decoder->lsdb.changes;
	output->status = output_tables(output);
	output->build_ms = (monotonic_ns() - start_ns) / NS_PER_MS;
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

bool output_schedule(struct output *output)
{
	bool can_output =
		output->options->print || (output->has_local && output->channel.output.size == 0);
	bool has_news = output->is_due || output->decoder->lsdb.changes != output->changes_seen;

	/* Waiting as long as the last build took leaves half of the time for reading input. */
	if (has_news && can_output && !output->timer.armed)
		loop_timer_start(output->loop, &output->timer, MAX(GATHER_MS, output->build_ms));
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
	free(output->neighbors.all.items);
}
