/* Cuts the input of a stream into lines, at a cost that is linear in their size. */
#pragma once

#include "base/stream.h"

struct line_stream {
	struct stream stream;
	bool ended;	 /* nothing more will arrive */
	size_t taken;	 /* bytes of the input that have been handed out */
	size_t searched; /* where the next newline is, or else the end of the input */
	bool skipping;	 /* the rest of the current line is thrown away as it arrives */
};

/*
 * Read once. Call it only while there is no whole line. Lines handed out earlier become invalid.
 * Lack of memory shows in `stream.input.failed`.
 */
void lines_receive(struct line_stream *lines);

/* Whether a whole line has arrived. What is left when the input ends counts as a line. */
bool lines_available(const struct line_stream *lines);

/* The next line as far as it has arrived, without its newline. */
const char *lines_peek(const struct line_stream *lines, size_t *size);

/* Move past that line. If it is not whole yet, the rest is thrown away as it arrives. */
void lines_take(struct line_stream *lines);

/* Free large buffers that are no longer needed. Lines handed out earlier become invalid. */
void lines_shrink(struct line_stream *lines);
