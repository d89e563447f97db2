#include "base/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/text.h"

#define MESSAGE_MAX 2400
#define LIMIT_MESSAGES 20
#define LIMIT_WINDOW_NS (10 * NS_PER_SECOND)

PRINTF_LIKE(2, 0) static void log_line(const char *level, const char *format, va_list args)
{
	char message[MESSAGE_MAX];
	char escaped[TEXT_ESCAPED_SIZE(MESSAGE_MAX)];

	vsnprintf(message, sizeof(message), format, args);
	fprintf(stderr, "%s: %s%s\n", program_invocation_short_name, level,
		text_escape(escaped, sizeof(escaped), message));
}

void log_error(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line("error: ", format, args);
	va_end(args);
}

void log_warning(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line("warning: ", format, args);
	va_end(args);
}

void log_info(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line("", format, args);
	va_end(args);
}

bool log_limit_allows(struct log_limit *limit)
{
	uint64_t now = monotonic_ns();

	if (limit->seen == 0 || now - limit->window_start_ns >= LIMIT_WINDOW_NS) {
		if (limit->seen > LIMIT_MESSAGES)
			log_warning("%u similar messages were left out",
				    limit->seen - LIMIT_MESSAGES);
		*limit = (struct log_limit){.window_start_ns = now};
	}
	return ++limit->seen <= LIMIT_MESSAGES;
}
