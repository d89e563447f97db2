/* One line a message on standard error. Control characters in a message are escaped. */
#pragma once

#include <stdbool.h>

#include "base/util.h"

PRINTF_LIKE(1, 2) void log_error(const char *format, ...);
PRINTF_LIKE(1, 2) void log_warning(const char *format, ...);
PRINTF_LIKE(1, 2) void log_info(const char *format, ...);

/* Rate-limits a message that input can cause: `if (log_limit_allows(&limit)) log_warning(...)`. */
struct log_limit {
	uint64_t window_start_ns;
	unsigned int seen;
};

/* True for the first few messages of each window; the next window says how many were left out. */
bool log_limit_allows(struct log_limit *limit);
