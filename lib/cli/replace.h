#pragma once

#include "base/buffer.h"
#include "base/error.h"

/*
 * Give the file at `path` new content, atomically and durably: whatever happens, even a full disk
 * or a crash, it holds all of the old or all of the new. Its mode and owner stay, and a symbolic
 * link is followed, even to a file that is not there yet.
 */
int replace_file(const char *path, const struct buffer *content, struct error *err);
