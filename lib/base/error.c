#include "base/error.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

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

char *readable_pointer(const char *text, char out[READABLE_POINTER_SIZE])
{
	bool in_pointer = text[0] == '/';
	size_t used = 0;

	for (; *text != '\0' && used + 1 < READABLE_POINTER_SIZE; text++) {
		in_pointer &= strncmp(text, ": ", 2) != 0;
		/* RFC 6901 section 4. */
		if (in_pointer && text[0] == '~' && (text[1] == '0' || text[1] == '1'))
			out[used++] = *++text == '0' ? '~' : '/';
		else
			out[used++] = *text;
	}
	out[used] = '\0';
	text_trim_partial_character(out);
	return out;
}

void error_log(const struct error *err, const char *subject)
{
	const char *name = subject != NULL ? subject : "";

	if (err->line != 0)
		log_error("%s%s%u:%u: %s", name, *name != '\0' ? ":" : "", err->line, err->column,
			  err->message);
	else
		log_error("%s%s%s%s%s", name, *name != '\0' ? ": " : "",
			  READABLE_POINTER(err->path), err->path[0] != '\0' ? ": " : "",
			  err->message);
}
