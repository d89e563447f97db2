/* Frames cross the socket as hexadecimal strings. */
#pragma once

#include <sys/types.h>

#include "json/write.h"

void hex_write(struct json_writer *w, const char *key, const uint8_t *bytes, size_t size);

/* The number of bytes; -EINVAL for anything but pairs of digits, -E2BIG if they do not fit. */
ssize_t hex_decode(const char *text, size_t length, uint8_t *bytes, size_t capacity);
