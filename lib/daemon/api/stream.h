/* Lines in and bytes out on a socket that does not block, at a cost linear in their size. */
#pragma once

#include "base/buffer.h"

struct stream {
	int fd;
	bool ended; /* nothing more will arrive */

	struct buffer input;
	size_t taken;	 /* bytes of `input` that have been handed out */
	size_t searched; /* where the next newline is, or else the end of `input` */
	bool skipping;	 /* to the end of a line that was given up */

	struct buffer output;
	size_t sent;
};

/* Read once. Only while there is no whole line; lines handed out earlier become invalid. */
void stream_receive(struct stream *stream);

/* What is left when the input ends counts as a line. */
bool stream_has_line(const struct stream *stream);

/* The next line as far as it has arrived, without its newline. */
const char *stream_peek(const struct stream *stream, size_t *size);

/* Move past that line. If it is not whole yet, the rest is thrown away as it arrives. */
void stream_take(struct stream *stream);

/* Queue `bytes`, and leave that buffer empty. */
void stream_queue(struct stream *stream, struct buffer *bytes);
size_t stream_unsent(const struct stream *stream);

/* Send what the socket takes. False if the peer has gone; the output is then thrown away. */
bool stream_send(struct stream *stream);

/* Free large buffers that are no longer needed. Lines handed out earlier become invalid. */
void stream_shrink(struct stream *stream);

void stream_close(struct stream *stream);
