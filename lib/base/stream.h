/*
 * A connected socket with a buffer in each direction. No call blocks. The owner appends to `output`
 * and removes from `input` what it has understood; rpc/lines.h does the latter for lines of text.
 */
#pragma once

#include "base/buffer.h"
#include "base/loop.h"

/* Starts as `{.watch = {.fd = -1, .ready = ...}, .loop = ...}`. */
struct stream {
	struct loop_watch watch;
	struct loop *loop; /* NULL if the owner polls the socket itself */
	struct buffer input;
	struct buffer output; /* empty once everything has been sent */
	size_t output_sent;
};

/* Read once, and append to `input`. -ECONNRESET also when the other end has closed. */
int stream_receive(struct stream *stream);

/* Append `bytes` to `output` and leave that buffer empty. It copies only if it has to. */
void stream_queue(struct stream *stream, struct buffer *bytes);

static inline size_t stream_unsent(const struct stream *stream)
{
	return stream->output.size - stream->output_sent;
}

/* Send as much of `output` as the socket takes. If that fails, the output is thrown away. */
int stream_send(struct stream *stream);

/* The same, and have the loop call back when input arrives or more output fits. */
int stream_flush(struct stream *stream);

/* Does nothing to a stream that is closed. */
void stream_close(struct stream *stream);
