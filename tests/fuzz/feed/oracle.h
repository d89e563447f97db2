#pragma once

#include "base/buffer.h"

/* Abort unless elsrd, with a port named "core", would take `document` from the feed. */
void require_valid_configuration(const struct buffer *document);
