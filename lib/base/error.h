/* What went wrong and where, in a form that a caller can show or send. */
#pragma once

#include <stdarg.h>

#include "base/util.h"

struct error {
	int code;	   /* a negative errno */
	unsigned int line; /* of a syntax error, from 1; 0 if there is none */
	unsigned int column;
	char path[1024]; /* JSON Pointer to the value at fault, or empty */
	char message[1024];
};

/* Fill in `err`, with no place yet. Both return `code`, so that `return error_set(...)` works. */
PRINTF_LIKE(3, 4) int error_set(struct error *err, int code, const char *format, ...);
PRINTF_LIKE(3, 0) int error_vset(struct error *err, int code, const char *format, va_list args);

int error_no_memory(struct error *err);

#define READABLE_POINTER_SIZE 2048

/*
 * For people: copy a JSON Pointer, or a text "POINTER: message", without the pointer's escapes. So
 * /routes/10.1.0.0~124 becomes /routes/10.1.0.0/24. Returns `out`.
 */
char *readable_pointer(const char *text, char out[READABLE_POINTER_SIZE]);

/* The result lasts to the end of the enclosing block. */
#define READABLE_POINTER(text) readable_pointer((text), (char[READABLE_POINTER_SIZE]){0})

/* Log "SUBJECT:LINE:COLUMN: MESSAGE" or "SUBJECT: PATH: MESSAGE". `subject` may be NULL. */
void error_log(const struct error *err, const char *subject);
