/* Private to this folder. */
#pragma once

#include "json/scan.h"

static inline bool json_is_space(int c)
{
	return c == ' ' || c == '\n' || c == '\t' || c == '\r';
}

/* As json_scan(), but comments and trailing commas are accepted, and overwritten with spaces. */
int json_scan_leniently(char *text, size_t size, struct json_span *value, struct error *err);
