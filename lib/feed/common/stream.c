#include "feed/common/stream.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#define RECEIVE_STEP ((size_t)256 << 10)

int stream_receive(struct stream *stream)
{
	char *end = buffer_reserve(&stream->input, RECEIVE_STEP);

	if (end == NULL)
		return -ENOMEM;

	ssize_t size = recv(stream->watch.fd, end, RECEIVE_STEP, MSG_DONTWAIT);

	if (size < 0)
		return errno == EAGAIN || errno == EINTR ? 0 : -errno;
	buffer_grew(&stream->input, size);
	return size > 0 ? 0 : -ECONNRESET;
}

int stream_flush(struct stream *stream)
{
	struct buffer *output = &stream->output;

	if (output->failed)
		return -ENOMEM;
	if (output->size > 0) {
		ssize_t size =
			send(stream->watch.fd, output->data + stream->output_sent,
			     output->size - stream->output_sent, MSG_DONTWAIT | MSG_NOSIGNAL);

		if (size < 0 && errno != EAGAIN && errno != EINTR)
			return -errno;
		stream->output_sent += size > 0 ? size : 0;
	}
	if (stream->output_sent == output->size)
		stream->output_sent = output->size = 0;
	return loop_watch(stream->loop, &stream->watch,
			  output->size > 0 ? EPOLLIN | EPOLLOUT : EPOLLIN);
}

void stream_close(struct stream *stream)
{
	if (stream->watch.fd < 0)
		return;
	loop_unwatch(stream->loop, &stream->watch);
	close(stream->watch.fd);
	stream->watch.fd = -1;
	stream->output_sent = 0;
	buffer_free(&stream->input);
	buffer_free(&stream->output);
}
