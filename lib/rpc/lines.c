#include "rpc/lines.h"

#include <string.h>

#define CAPACITY_KEPT ((size_t)256 << 10)
#define REMAINDER_COPIED_MAX ((size_t)64 << 10)

static void search_from(struct line_stream *lines, size_t start)
{
	const struct buffer *input = &lines->stream.input;
	const char *newline =
		start < input->size ? memchr(input->data + start, '\n', input->size - start) : NULL;

	lines->searched = newline != NULL ? (size_t)(newline - input->data) : input->size;
}

static void forget_taken(struct line_stream *lines)
{
	buffer_consume(&lines->stream.input, lines->taken);
	lines->searched -= lines->taken;
	lines->taken = 0;
}

void lines_receive(struct line_stream *lines)
{
	forget_taken(lines);
	if (stream_receive(&lines->stream) < 0) {
		lines->ended = !lines->stream.input.failed;
		return;
	}
	search_from(lines, lines->searched);
	if (lines->skipping)
		lines_take(lines);
}

bool lines_available(const struct line_stream *lines)
{
	return (lines->ended ? lines->taken : lines->searched) < lines->stream.input.size;
}

const char *lines_peek(const struct line_stream *lines, size_t *size)
{
	*size = lines->searched - lines->taken;
	return *size > 0 ? lines->stream.input.data + lines->taken : "";
}

void lines_take(struct line_stream *lines)
{
	lines->skipping = lines->searched == lines->stream.input.size;
	lines->taken = lines->searched + !lines->skipping;
	search_from(lines, lines->taken);
}

void lines_shrink(struct line_stream *lines)
{
	struct buffer *input = &lines->stream.input;
	struct buffer *output = &lines->stream.output;
	struct buffer rest = {0};

	if (output->capacity > CAPACITY_KEPT && output->size == 0)
		buffer_free(output);
	if (input->capacity <= CAPACITY_KEPT || input->size - lines->taken > REMAINDER_COPIED_MAX)
		return;
	forget_taken(lines);
	buffer_append(&rest, input->data, input->size);
	if (!rest.failed) {
		buffer_free(input);
		*input = rest;
	}
}
