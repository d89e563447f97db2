/* A connected socket in the event loop, with a buffer each way, that never blocks. */
#pragma once

#include "base/buffer.h"
#include "base/loop.h"

/* Starts as `{.watch = {.fd = -1, .ready = ...}, .loop = ...}`. */
struct stream {
	struct loop_watch watch;
	struct loop *loop;
	struct buffer input;
	struct buffer output;
	size_t output_sent;
};

/* Append what has arrived to `input`. -ECONNRESET also when the other end has closed. */
int stream_receive(struct stream *stream);

/* Send as much of `output` as fits, and have the loop call back when more does. */
int stream_flush(struct stream *stream);

/* Does nothing to a stream that is closed. */
void stream_close(struct stream *stream);
