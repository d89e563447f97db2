#include "base/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "base/text.h"

#define MESSAGE_MAX 2400
#define LIMIT_MESSAGES 20
#define LIMIT_WINDOW_NS (10 * NS_PER_SECOND)

static enum {
	STYLE_PLAIN,
	STYLE_TIMED,
	STYLE_JOURNAL,
} style;

void log_as_daemon(void)
{
	const char *journal = getenv("JOURNAL_STREAM");
	char ours[64] = "";
	struct stat status;

	if (fstat(STDERR_FILENO, &status) == 0)
		snprintf(ours, sizeof(ours), "%ju:%ju", (uintmax_t)status.st_dev,
			 (uintmax_t)status.st_ino);
	style = journal != NULL && strcmp(journal, ours) == 0 ? STYLE_JOURNAL : STYLE_TIMED;
}

char *log_format_time(char text[LOG_TIME_SIZE])
{
	uint64_t now_ns = clock_ns(CLOCK_REALTIME);
	time_t seconds = (time_t)(now_ns / NS_PER_SECOND);
	struct tm utc;
	size_t length = strftime(text, LOG_TIME_SIZE, "%FT%T", gmtime_r(&seconds, &utc));

	snprintf(text + length, LOG_TIME_SIZE - length, ".%03uZ",
		 (unsigned int)(now_ns % NS_PER_SECOND / NS_PER_MS));
	return text;
}

PRINTF_LIKE(2, 0) static void log_line(int priority, const char *format, va_list args)
{
	static const char *const levels[] = {
		[LOG_ERR] = "error: ", [LOG_WARNING] = "warning: ", [LOG_INFO] = "info: "};
	const char *program = program_invocation_short_name;
	char message[MESSAGE_MAX];
	char escaped[TEXT_ESCAPED_SIZE(MESSAGE_MAX)];
	char now[LOG_TIME_SIZE];

	vsnprintf(message, sizeof(message), format, args);
	text_escape(escaped, sizeof(escaped), message);
	if (style == STYLE_JOURNAL)
		fprintf(stderr, "<%d>%s%s\n", priority, levels[priority], escaped);
	else if (style == STYLE_TIMED)
		fprintf(stderr, "%s %s: %s%s\n", log_format_time(now), program, levels[priority],
			escaped);
	else
		fprintf(stderr, "%s: %s%s\n", program, priority == LOG_INFO ? "" : levels[priority],
			escaped);
}

void log_error(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line(LOG_ERR, format, args);
	va_end(args);
}

void log_warning(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line(LOG_WARNING, format, args);
	va_end(args);
}

void log_info(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line(LOG_INFO, format, args);
	va_end(args);
}

bool log_limit_allows(struct log_limit *limit)
{
	uint64_t now = monotonic_ns();

	if (limit->seen == 0 || now - limit->window_start_ns >= LIMIT_WINDOW_NS) {
		if (limit->seen > LIMIT_MESSAGES)
			log_warning("%u %s%s were left out", limit->seen - LIMIT_MESSAGES,
				    limit->subject != NULL ? "messages about " : "similar messages",
				    limit->subject != NULL ? limit->subject : "");
		limit->window_start_ns = now;
		limit->seen = 0;
	}
	return ++limit->seen <= LIMIT_MESSAGES;
}
