#include "daemon/api/stream.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define READ_STEP ((size_t)64 << 10)
#define CAPACITY_KEPT (4 * READ_STEP)

static void search_from(struct stream *stream, size_t start)
{
	const struct buffer *input = &stream->input;
	const char *newline =
		start < input->size ? memchr(input->data + start, '\n', input->size - start) : NULL;

	stream->searched = newline != NULL ? (size_t)(newline - input->data) : input->size;
}

static void forget_taken(struct stream *stream)
{
	buffer_consume(&stream->input, stream->taken);
	stream->searched -= stream->taken;
	stream->taken = 0;
}

void stream_receive(struct stream *stream)
{
	forget_taken(stream);

	char *end = buffer_reserve(&stream->input, READ_STEP);

	if (end == NULL)
		return;

	ssize_t got = recv(stream->fd, end, READ_STEP, 0);

	if (got <= 0) {
		stream->ended = got == 0 || (errno != EAGAIN && errno != EINTR);
		return;
	}
	buffer_grew(&stream->input, got);
	search_from(stream, stream->searched);
	if (stream->skipping)
		stream_take(stream);
}

bool stream_has_line(const struct stream *stream)
{
	return (stream->ended ? stream->taken : stream->searched) < stream->input.size;
}

const char *stream_peek(const struct stream *stream, size_t *size)
{
	*size = stream->searched - stream->taken;
	return *size > 0 ? stream->input.data + stream->taken : "";
}

void stream_take(struct stream *stream)
{
	stream->skipping = stream->searched == stream->input.size;
	stream->taken = stream->searched + !stream->skipping;
	search_from(stream, stream->taken);
}

size_t stream_unsent(const struct stream *stream)
{
	return stream->output.size - stream->sent;
}

void stream_queue(struct stream *stream, struct buffer *bytes)
{
	if (stream->output.size == 0 && !stream->output.failed) {
		struct buffer spare = stream->output;

		stream->output = *bytes;
		*bytes = spare;
		return;
	}
	buffer_append(&stream->output, bytes->data, bytes->size);
	stream->output.failed |= bytes->failed;
	if (bytes->capacity > CAPACITY_KEPT)
		buffer_free(bytes);
	buffer_consume(bytes, bytes->size);
}

bool stream_send(struct stream *stream)
{
	if (stream_unsent(stream) == 0)
		return true;

	ssize_t sent = send(stream->fd, stream->output.data + stream->sent, stream_unsent(stream),
			    MSG_NOSIGNAL);

	if (sent < 0 && (errno == EAGAIN || errno == EINTR))
		return true;
	stream->sent = sent < 0 ? stream->output.size : stream->sent + sent;
	/* Moving the rest down only when half has gone keeps the whole cost linear. */
	if (stream->sent > stream->output.size / 2) {
		buffer_consume(&stream->output, stream->sent);
		stream->sent = 0;
	}
	return sent >= 0;
}

void stream_shrink(struct stream *stream)
{
	struct buffer *input = &stream->input;
	struct buffer rest = {0};

	if (stream->output.capacity > CAPACITY_KEPT && stream->output.size == 0)
		buffer_free(&stream->output);
	if (input->capacity <= CAPACITY_KEPT || input->size - stream->taken > READ_STEP)
		return;
	forget_taken(stream);
	buffer_append(&rest, input->data, input->size);
	if (!rest.failed) {
		buffer_free(input);
		*input = rest;
	}
}

void stream_close(struct stream *stream)
{
	close(stream->fd);
	buffer_free(&stream->input);
	buffer_free(&stream->output);
}
