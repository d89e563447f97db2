/* These functions check no syntax: their text must have passed json_scan(). */
#include <errno.h>
#include <string.h>

#include "json/lenient.h"

/* The longest way to write one byte of a string. */
#define ESCAPE_LENGTH_MAX (sizeof("\\u0041") - 1)

static bool starts_with(struct json_span value, char c)
{
	return value.size > 0 && value.text[0] == c;
}

bool json_span_is_object(struct json_span value)
{
	return starts_with(value, '{');
}

bool json_span_is_array(struct json_span value)
{
	return starts_with(value, '[');
}

bool json_span_is_null(struct json_span value)
{
	return starts_with(value, 'n');
}

static const char *skip_space(const char *next)
{
	while (json_is_space(*next))
		next++;
	return next;
}

static const char *skip_string(const char *next)
{
	for (next++; *next != '"'; next++)
		if (*next == '\\')
			next++;
	return next + 1;
}

static const char *skip_container(const char *next)
{
	size_t depth = 0;

	do {
		if (*next == '"') {
			next = skip_string(next);
			continue;
		}
		depth += *next == '{' || *next == '[';
		depth -= *next == '}' || *next == ']';
		next++;
	} while (depth > 0);
	return next;
}

/* The value is inside a container, so something follows it. */
static const char *take_value(const char *next, struct json_span *value)
{
	value->text = next;
	if (*next == '"')
		next = skip_string(next);
	else if (*next == '{' || *next == '[')
		next = skip_container(next);
	else
		while (*next != ',' && *next != '}' && *next != ']' && !json_is_space(*next))
			next++;
	value->size = next - value->text;
	return skip_space(next);
}

/* `rest` runs from the bracket or comma before the next member to the closing bracket. */
bool json_span_next(struct json_span *rest, struct json_span *name, struct json_span *value)
{
	if (!starts_with(*rest, ',') && !json_span_is_object(*rest) && !json_span_is_array(*rest))
		return false;

	const char *close = rest->text + rest->size - 1;
	const char *next = skip_space(rest->text + 1);

	if (next == close)
		return false;
	if (*close == '}')
		next = skip_space(take_value(next, name) + 1);
	rest->text = take_value(next, value);
	rest->size = close + 1 - rest->text;
	return true;
}

static int copy_out(const char *text, size_t length, char *out, size_t size)
{
	if (length >= size)
		return -E2BIG;
	memcpy(out, text, length);
	out[length] = '\0';
	return 0;
}

int json_span_string(struct json_span value, char *out, size_t size)
{
	if (!starts_with(value, '"'))
		return -EINVAL;
	if (memchr(value.text, '\\', value.size) == NULL)
		return copy_out(value.text + 1, value.size - 2, out, size);
	if ((value.size - 2) / ESCAPE_LENGTH_MAX >= size)
		return -E2BIG;

	cJSON *string = cJSON_ParseWithLength(value.text, value.size);

	if (string == NULL)
		return -ENOMEM;

	int ret = copy_out(string->valuestring, strlen(string->valuestring), out, size);

	cJSON_Delete(string);
	return ret;
}

int json_span_parse(struct json_span value, cJSON **tree, struct error *err)
{
	*tree = NULL;
	if (value.size > JSON_TREE_TEXT_MAX)
		return error_set(err, -E2BIG, "this value takes %zu bytes; the limit is %d",
				 value.size, JSON_TREE_TEXT_MAX);
	*tree = cJSON_ParseWithLength(value.text, value.size);
	return *tree != NULL ? 0 : error_no_memory(err);
}
