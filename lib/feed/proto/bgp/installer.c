#include "feed/proto/bgp/installer.h"

#include <string.h>

#include "base/log.h"
#include "feed/proto/bgp/rib/patch.h"
#include "feed/publish/routes.h"

/* elsrd makes one change at a time. This many routes hold up the IGP's for some milliseconds. */
#define BATCH_ROUTES 4096

static void take_vrfs(struct bgp_installer *installer, const char *text)
{
	struct bgp_vrfs vrfs = {0};
	struct json_span rows;
	struct error err;

	if (json_scan(text, strlen(text), &rows, &err) == 0 &&
	    bgp_vrfs_parse(&vrfs, rows, &err) == 0)
		installer->vrfs_changed(installer, &vrfs);
	else
		error_log(&err, "elsrd's VRFs");
	bgp_vrfs_free(&vrfs);
}

static void take_line(struct bgp_installer *installer, char *line)
{
	switch (line[0]) {
	case ROUTES_VRFS:
		take_vrfs(installer, line + 1);
		break;
	case ROUTES_HELD:
		bgp_patch_note_held(installer->rib, line + 1);
		break;
	case ROUTES_START:
		installer->has_started = true;
		bgp_rib_queue_all(installer->rib, installer->is_complete ? 0 : 1, SIZE_MAX);
		break;
	default:
		installer->batches_unanswered--;
		break;
	}
}

static void on_channel(struct loop_watch *watch, uint32_t events)
{
	struct bgp_installer *installer =
		CONTAINER_OF(watch, struct bgp_installer, channel.stream.watch);
	struct line_stream *channel = &installer->channel;
	struct buffer line = {0};
	size_t size;

	(void)events;
	lines_receive(channel);
	for (; !channel->ended && lines_available(channel); lines_take(channel)) {
		const char *text = lines_peek(channel, &size);

		buffer_consume(&line, line.size);
		buffer_append(&line, text, size);
		if (line.size > 0)
			take_line(installer, line.data);
	}
	if (line.failed || channel->stream.input.failed)
		memory_note_failure();
	buffer_free(&line);
	if (channel->ended || stream_flush(&channel->stream) < 0) {
		channel->ended = true;
		bgp_installer_close(installer);
	}
}

void bgp_installer_open(struct bgp_installer *installer, struct loop *loop, int channel)
{
	installer->channel.stream =
		(struct stream){.watch = {.fd = channel, .ready = on_channel}, .loop = loop};
	stream_flush(&installer->channel.stream);
}

void bgp_installer_close(struct bgp_installer *installer)
{
	stream_close(&installer->channel.stream);
	free(installer->decision.paths.items);
	installer->decision = (struct bgp_decision){.max_paths = installer->decision.max_paths};
}

void bgp_installer_set_complete(struct bgp_installer *installer)
{
	if (!installer->is_complete)
		bgp_rib_queue_all(installer->rib, 0, 0);
	installer->is_complete = true;
}

/* A second batch is prepared while elsrd works on the first, but only if it would be full. */
static bool may_send(const struct bgp_installer *installer)
{
	size_t queued = bgp_rib_queued(installer->rib);

	return installer->batches_unanswered == 0
		       ? queued > 0
		       : installer->batches_unanswered == 1 && queued >= BATCH_ROUTES;
}

void bgp_installer_flush(struct bgp_installer *installer)
{
	struct stream *stream = &installer->channel.stream;

	while (stream->watch.fd >= 0 && installer->has_started && may_send(installer)) {
		struct buffer batch = {0};
		size_t count =
			bgp_patch_write(&batch, installer->rib, &installer->decision, BATCH_ROUTES);

		buffer_append_string(&batch, "\n");
		if (batch.failed)
			memory_note_failure();
		if (count > 0 && !memory_ran_out()) {
			stream_queue(stream, &batch);
			stream_flush(stream);
			installer->batches_unanswered++;
		}
		buffer_free(&batch);
	}
}
