#include "json/write.h"

#include <math.h>
#include <string.h>

#include "base/text.h"

static void write_quoted(struct buffer *out, const char *text)
{
	const char *end = text + strlen(text);
	const char *unwritten = text;

	buffer_append_string(out, "\"");
	while (text < end) {
		uint8_t c = *text;
		size_t step = c < 0x80 ? 1 : text_character_size(text, end - text);

		if (step != 0 && c >= 0x20 && c != 0x7f && c != '"' && c != '\\') {
			text += step;
			continue;
		}
		buffer_append(out, unwritten, text - unwritten);
		if (c == '"' || c == '\\')
			buffer_printf(out, "\\%c", c);
		else
			buffer_printf(out, "\\u%04x", step == 0 ? 0xfffd : c);
		unwritten = ++text;
	}
	buffer_append(out, unwritten, text - unwritten);
	buffer_append_string(out, "\"");
}

static void start_value(struct json_writer *w, const char *key)
{
	if (w->after_value)
		buffer_append_string(w->out, ",");
	w->after_value = true;
	if (key != NULL) {
		write_quoted(w->out, key);
		buffer_append_string(w->out, ":");
	}
}

static void write_digits(struct buffer *out, uint64_t value)
{
	char digits[20];
	size_t first = sizeof(digits);

	do {
		digits[--first] = '0' + value % 10;
		value /= 10;
	} while (value != 0);
	buffer_append(out, digits + first, sizeof(digits) - first);
}

void json_write_raw(struct json_writer *w, const char *key, const char *json, size_t size)
{
	start_value(w, key);
	buffer_append(w->out, json, size);
}

static void write_token(struct json_writer *w, const char *key, const char *token)
{
	json_write_raw(w, key, token, strlen(token));
}

void json_begin_object(struct json_writer *w, const char *key)
{
	write_token(w, key, "{");
	w->after_value = false;
}

void json_end_object(struct json_writer *w)
{
	buffer_append_string(w->out, "}");
	w->after_value = true;
}

void json_begin_array(struct json_writer *w, const char *key)
{
	write_token(w, key, "[");
	w->after_value = false;
}

void json_end_array(struct json_writer *w)
{
	buffer_append_string(w->out, "]");
	w->after_value = true;
}

void json_write_null(struct json_writer *w, const char *key)
{
	write_token(w, key, "null");
}

void json_write_bool(struct json_writer *w, const char *key, bool value)
{
	write_token(w, key, value ? "true" : "false");
}

void json_write_string(struct json_writer *w, const char *key, const char *value)
{
	if (value == NULL) {
		json_write_null(w, key);
		return;
	}
	start_value(w, key);
	write_quoted(w->out, value);
}

void json_write_uint(struct json_writer *w, const char *key, uint64_t value)
{
	start_value(w, key);
	write_digits(w->out, value);
}

void json_write_int(struct json_writer *w, const char *key, int64_t value)
{
	write_token(w, key, value < 0 ? "-" : "");
	write_digits(w->out, value < 0 ? -(uint64_t)value : (uint64_t)value);
}

void json_write_int_or_null(struct json_writer *w, const char *key, bool is_known, int64_t value)
{
	if (is_known)
		json_write_int(w, key, value);
	else
		json_write_null(w, key);
}

void json_write_double(struct json_writer *w, const char *key, double value)
{
	if (!isfinite(value)) {
		json_write_null(w, key);
		return;
	}
	start_value(w, key);
	buffer_printf(w->out, "%.9g", value);
}
