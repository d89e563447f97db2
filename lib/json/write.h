/*
 * Writes compact JSON straight into a buffer. cJSON would need a tree first, and prints 64-bit
 * counters as doubles.
 *
 * A writer starts as `{.out = &buffer}`. `key` names the member inside an object, and is NULL
 * inside an array and at the top. Check `out->failed` at the end.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/buffer.h"

struct json_writer {
	struct buffer *out;
	bool after_value;
};

void json_begin_object(struct json_writer *w, const char *key);
void json_end_object(struct json_writer *w);
void json_begin_array(struct json_writer *w, const char *key);
void json_end_array(struct json_writer *w);

/* NULL is written as null, and bytes that are not UTF-8 as U+FFFD. */
void json_write_string(struct json_writer *w, const char *key, const char *value);
void json_write_uint(struct json_writer *w, const char *key, uint64_t value);
void json_write_int(struct json_writer *w, const char *key, int64_t value);
void json_write_int_or_null(struct json_writer *w, const char *key, bool is_known, int64_t value);

/* Nine significant digits; null if it is not finite. */
void json_write_double(struct json_writer *w, const char *key, double value);
void json_write_bool(struct json_writer *w, const char *key, bool value);
void json_write_null(struct json_writer *w, const char *key);

/* `json` is a valid JSON value already. */
void json_write_raw(struct json_writer *w, const char *key, const char *json, size_t size);
