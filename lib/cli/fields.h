/*
 * Reads the daemon's replies for display. They stay text, since cJSON would round 64-bit counters.
 * A member that is missing reads as null, so that a newer elsrctl can show an older daemon.
 */
#pragma once

#include "json/scan.h"

#define FIELD_SIZE 2048

struct json_span field(struct json_span object, const char *key);

bool field_is_set(struct json_span object, const char *key); /* there, and not null */
bool field_is_true(struct json_span object, const char *key);
bool field_equals(struct json_span object, const char *key, const char *string);
uint64_t field_uint(struct json_span object, const char *key);
double field_real(struct json_span object, const char *key);

/*
 * A value for people: a string without its quotes and safe for a terminal, "yes" or "no", the
 * elements of an array with spaces between, and "-" for null or an empty array. Returns `text`.
 */
char *value_text(struct json_span value, char text[FIELD_SIZE]);

/* These last to the end of the enclosing block. */
#define VALUE_TEXT(value) value_text((value), (char[FIELD_SIZE]){0})
#define FIELD_TEXT(object, key) VALUE_TEXT(field((object), (key)))

/* Each element of an array, or member of an object; a member's name is `element_name`. */
#define VALUE_FOREACH(element, container)                                                        \
	for (struct json_span element, element##_name, element##_rest = value_inside(container); \
	     element##_rest.size > 0 &&                                                          \
	     json_span_next(&element##_rest, &element##_name, &(element));)
#define FIELD_FOREACH(element, object, key) VALUE_FOREACH (element, field((object), (key)))

/* `value` if it is an array or an object, or else an empty span. */
struct json_span value_inside(struct json_span value);
