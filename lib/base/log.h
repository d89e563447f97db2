/* One line a message on standard error. Control characters in a message are escaped. */
#pragma once

#include <stdbool.h>

#include "base/util.h"

PRINTF_LIKE(1, 2) void log_error(const char *format, ...);
PRINTF_LIKE(1, 2) void log_warning(const char *format, ...);
PRINTF_LIKE(1, 2) void log_info(const char *format, ...);

/*
 * For a daemon: from now on each line has its time and level. Under systemd's journal, which keeps
 * the time itself, it starts with a priority instead, as in sd-daemon(3).
 */
void log_as_daemon(void);

#define LOG_TIME_SIZE 32

/* The time now, in UTC and to the millisecond (RFC 3339). Returns `text`. */
char *log_format_time(char text[LOG_TIME_SIZE]);

/* Rate-limits a message that input can cause: `if (log_limit_allows(&limit)) log_warning(...)`. */
struct log_limit {
	const char *subject; /* names the messages when some are left out; may be NULL */
	uint64_t window_start_ns;
	unsigned int seen;
};

/* True for the first few messages of each window; the next window says how many were left out. */
bool log_limit_allows(struct log_limit *limit);
