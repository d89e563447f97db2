#include "rib/compiler/warnings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/log.h"

void warnings_add(struct warnings *warnings, const char *pointer, const char *message)
{
	char *text;

	if (warnings->count == WARNINGS_MAX ||
	    asprintf(&text, "%s%s%s", pointer, pointer[0] != '\0' ? ": " : "", message) < 0) {
		warnings->left_out++;
		return;
	}
	for (size_t i = 0; i < warnings->count; i++) {
		if (strcmp(warnings->items[i], text) == 0) {
			free(text);
			return;
		}
	}
	warnings->items[warnings->count++] = text;
}

void warnings_free(struct warnings *warnings)
{
	while (warnings->count > 0)
		free(warnings->items[--warnings->count]);
	warnings->left_out = 0;
}

void warnings_log(const struct warnings *warnings, const char *subject)
{
	for (size_t i = 0; i < warnings->count; i++)
		log_warning("%s: %s", subject, READABLE_POINTER(warnings->items[i]));
	if (warnings->left_out > 0)
		log_warning("%s: %zu more warnings were left out", subject, warnings->left_out);
}
