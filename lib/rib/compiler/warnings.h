/* Warnings about a change that was accepted. They cover only the entries that it affected. */
#pragma once

#include <stddef.h>

#define WARNINGS_MAX 1000

struct warnings {
	size_t count;
	size_t left_out;	   /* beyond WARNINGS_MAX */
	char *items[WARNINGS_MAX]; /* "POINTER: message", no two alike */
};

void warnings_add(struct warnings *warnings, const char *pointer, const char *message);

/* Leaves the list empty and usable. */
void warnings_free(struct warnings *warnings);

/* Log each as "SUBJECT: POINTER: message". */
void warnings_log(const struct warnings *warnings, const char *subject);
