/*
 * Bytes that grow. A buffer starts as `{0}`. Once an allocation fails, `failed` is set and further
 * appends do nothing, so that a writer checks once, at the end.
 */
#pragma once

#include <stdbool.h>

#include "base/util.h"

struct buffer {
	char *data; /* followed by a NUL; NULL until something is appended */
	size_t size;
	size_t capacity;
	bool failed;
};

/* Room for `more` bytes at the end, or NULL. Write there, then call buffer_grew(). */
char *buffer_reserve(struct buffer *buffer, size_t more);
void buffer_grew(struct buffer *buffer, size_t added);

void buffer_append(struct buffer *buffer, const void *bytes, size_t size);
/* The low `size` bytes of `value`, in network order. */
void buffer_append_be(struct buffer *buffer, uint64_t value, size_t size);
void buffer_append_string(struct buffer *buffer, const char *string);
PRINTF_LIKE(2, 3)
__attribute__((nonnull)) void buffer_printf(struct buffer *buffer, const char *format, ...);

/* Remove the first `size` bytes. */
void buffer_consume(struct buffer *buffer, size_t size);

/* Leaves the buffer empty and usable. */
void buffer_free(struct buffer *buffer);
