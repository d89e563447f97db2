#include "cli/fields.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "rpc/client.h"

struct json_span field(struct json_span object, const char *key)
{
	struct json_span value;

	return client_member(object, key, &value) ? value
						  : (struct json_span){"null", strlen("null")};
}

bool field_is_set(struct json_span object, const char *key)
{
	return !json_span_is_null(field(object, key));
}

bool field_is_true(struct json_span object, const char *key)
{
	return field(object, key).text[0] == 't';
}

bool field_equals(struct json_span object, const char *key, const char *string)
{
	char text[FIELD_SIZE];

	return client_member_string(object, key, text, sizeof(text)) && strcmp(text, string) == 0;
}

uint64_t field_uint(struct json_span object, const char *key)
{
	return strtoull(field(object, key).text, NULL, 10);
}

double field_real(struct json_span object, const char *key)
{
	return strtod(field(object, key).text, NULL);
}

struct json_span value_inside(struct json_span value)
{
	return json_span_is_array(value) || json_span_is_object(value) ? value
								       : (struct json_span){0};
}

static void join_elements(struct json_span array, char text[FIELD_SIZE])
{
	size_t used = 0;

	VALUE_FOREACH (element, array)
		if (used < FIELD_SIZE)
			used += snprintf(text + used, FIELD_SIZE - used, "%s%s",
					 used > 0 ? " " : "", VALUE_TEXT(element));
}

char *value_text(struct json_span value, char text[FIELD_SIZE])
{
	char raw[FIELD_SIZE];

	snprintf(text, FIELD_SIZE, "-");
	switch (value.text[0]) {
	case 'n':
		break;
	case 't':
	case 'f':
		snprintf(text, FIELD_SIZE, "%s", value.text[0] == 't' ? "yes" : "no");
		break;
	case '[':
		join_elements(value, text);
		break;
	default:
		if (json_span_string(value, raw, sizeof(raw)) < 0)
			snprintf(raw, sizeof(raw), "%.*s", (int)value.size, value.text);
		text_escape(text, FIELD_SIZE, raw);
	}
	return text;
}
