/*
 * With ELSR_SMOKE set, a benchmark runs at a small size that takes a second or two. That shows that
 * it still works; its figures then mean nothing. harness/programs.py has the same for Python.
 */
#pragma once

#include <stdlib.h>

static inline unsigned int bench_size(unsigned int full, unsigned int smoke)
{
	const char *value = getenv("ELSR_SMOKE");

	return value != NULL && value[0] != '\0' ? smoke : full;
}
