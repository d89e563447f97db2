#include "base/stream.h"

#include <errno.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#define RECEIVE_MIN ((size_t)64 << 10)
#define RECEIVE_MAX ((size_t)256 << 10)
/* Moving more than this at once would hold up the loop. */
#define MOVE_MAX ((size_t)16 << 20)

static bool would_block(void)
{
	return errno == EAGAIN || errno == EINTR;
}

int stream_receive(struct stream *stream)
{
	/* An idle peer costs a small buffer, and a long message takes few system calls. */
	size_t step = MIN(RECEIVE_MIN + stream->input.size, RECEIVE_MAX);
	char *end = buffer_reserve(&stream->input, step);

	if (end == NULL)
		return -ENOMEM;

	ssize_t size = recv(stream->watch.fd, end, step, MSG_DONTWAIT);

	if (size < 0)
		return would_block() ? 0 : -errno;
	buffer_grew(&stream->input, size);
	return size > 0 ? 0 : -ECONNRESET;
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
	if (bytes->capacity > RECEIVE_MAX)
		buffer_free(bytes);
	buffer_consume(bytes, bytes->size);
}

int stream_send(struct stream *stream)
{
	if (stream_unsent(stream) == 0)
		return 0;

	ssize_t size = send(stream->watch.fd, stream->output.data + stream->output_sent,
			    stream_unsent(stream), MSG_DONTWAIT | MSG_NOSIGNAL);

	if (size < 0 && would_block())
		return 0;

	int status = size < 0 ? -errno : 0;

	stream->output_sent = size < 0 ? stream->output.size : stream->output_sent + size;
	/* Moving the rest to the front only when it is the smaller part keeps the cost linear. */
	if (stream_unsent(stream) < MIN(stream->output_sent, MOVE_MAX)) {
		buffer_consume(&stream->output, stream->output_sent);
		stream->output_sent = 0;
	}
	return status;
}

int stream_flush(struct stream *stream)
{
	int status = stream->output.failed ? -ENOMEM : stream_send(stream);

	if (status < 0)
		return status;
	return loop_watch(stream->loop, &stream->watch,
			  stream_unsent(stream) > 0 ? EPOLLIN | EPOLLOUT : EPOLLIN);
}

void stream_close(struct stream *stream)
{
	if (stream->watch.fd < 0)
		return;
	if (stream->loop != NULL)
		loop_unwatch(stream->loop, &stream->watch);
	close(stream->watch.fd);
	stream->watch.fd = -1;
	stream->output_sent = 0;
	buffer_free(&stream->input);
	buffer_free(&stream->output);
}
