/* The bytes of a capture: from a file or standard input, and unpacked if they are gzip or zstd. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "base/error.h"

struct capture_source;

/* "-" is standard input. Closing `*file` frees the source too. `err` names `name`. */
int capture_source_open(const char *path, const char *name, struct capture_source **source,
			FILE **file, struct error *err);

/* Why the stream ended before the compressed data did, or NULL. */
const char *capture_source_flaw(const struct capture_source *source);

/* Whether that flaw is only that the file stops short. */
bool capture_source_is_cut_off(const struct capture_source *source);
