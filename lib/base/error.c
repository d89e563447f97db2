#include "base/error.h"

#include <errno.h>
#include <stdio.h>

#include "base/log.h"
#include "base/text.h"

int error_vset(struct error *err, int code, const char *format, va_list args)
{
	err->code = code;
	err->line = 0;
	err->column = 0;
	err->path[0] = '\0';
	vsnprintf(err->message, sizeof(err->message), format, args);
	text_trim_partial_character(err->message);
	return code;
}

int error_set(struct error *err, int code, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	error_vset(err, code, format, args);
	va_end(args);
	return code;
}

int error_no_memory(struct error *err)
{
	return error_set(err, -ENOMEM, "out of memory");
}

void error_log(const struct error *err, const char *subject)
{
	const char *name = subject != NULL ? subject : "";

	if (err->line != 0)
		log_error("%s%s%u:%u: %s", name, *name != '\0' ? ":" : "", err->line, err->column,
			  err->message);
	else
		log_error("%s%s%s%s%s", name, *name != '\0' ? ": " : "", err->path,
			  err->path[0] != '\0' ? ": " : "", err->message);
}
