#include "base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define CAPACITY_MIN 128

char *buffer_reserve(struct buffer *buffer, size_t more)
{
	if (buffer->failed)
		return NULL;
	if (more >= buffer->capacity - buffer->size) {
		size_t capacity =
			MAX(buffer->size + more + 1, buffer->capacity / 2 * 3 + CAPACITY_MIN);
		char *data = realloc(buffer->data, capacity);

		if (data == NULL) {
			buffer->failed = true;
			return NULL;
		}
		data[buffer->size] = '\0';
		buffer->data = data;
		buffer->capacity = capacity;
	}
	return buffer->data + buffer->size;
}

void buffer_grew(struct buffer *buffer, size_t added)
{
	buffer->size += added;
	buffer->data[buffer->size] = '\0';
}

void buffer_append(struct buffer *buffer, const void *bytes, size_t size)
{
	char *end = buffer_reserve(buffer, size);

	if (end == NULL || size == 0)
		return;
	memcpy(end, bytes, size);
	buffer_grew(buffer, size);
}

void buffer_append_be(struct buffer *buffer, uint64_t value, size_t size)
{
	uint8_t bytes[sizeof(value)];

	for (size_t i = size; i > 0; i--, value >>= 8)
		bytes[i - 1] = value & 0xff;
	buffer_append(buffer, bytes, size);
}

void buffer_append_string(struct buffer *buffer, const char *string)
{
	buffer_append(buffer, string, strlen(string));
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	size_t size = vsnprintf(NULL, 0, format, args);
	va_end(args);

	char *end = buffer_reserve(buffer, size);

	if (end == NULL)
		return;
	va_start(args, format);
	vsnprintf(end, size + 1, format, args);
	va_end(args);
	buffer_grew(buffer, size);
}

void buffer_consume(struct buffer *buffer, size_t size)
{
	if (size == 0)
		return;
	buffer->size -= size;
	memmove(buffer->data, buffer->data + size, buffer->size + 1);
}

void buffer_free(struct buffer *buffer)
{
	free(buffer->data);
	*buffer = (struct buffer){0};
}
