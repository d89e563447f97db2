#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Append the whole of a file or pipe to `out`. "-" is standard input. */
int file_read(const char *path, size_t size_max, struct buffer *out, struct error *err);
