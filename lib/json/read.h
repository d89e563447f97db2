/*
 * Typed readers whose errors give a JSON Pointer, the cause and what is allowed.
 *
 * Only the first error is kept: it sets `status`, and from then on every value counts as absent. So
 * a caller reads all that it wants, and checks once before it acts.
 *
 *	struct json_reader reader = {.err = err};
 *	struct json_value top = json_root(&reader, tree);
 *
 *	json_read_object(top, JSON_WORDS("port", "count"));
 *	port = json_read_string(json_required(&top, "port"), "");
 *	count = json_read_uint(json_member(&top, "count"), 1, 1000, 10);
 *	return reader.status;
 */
#pragma once

#include "net/address.h"
#include "net/names.h"
#include "json/scan.h"

/* The largest whole number that a double holds without ambiguity. */
#define JSON_UINT_MAX ((UINT64_C(1) << 53) - 1)

/* A list of at most 64 keys or choices. */
#define JSON_WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

struct json_reader {
	struct error *err;
	int status; /* 0, or the code of the first error */
};

/* A value and its place in the document. It lasts as long as its parent and the tree. */
struct json_value {
	struct json_reader *reader;
	const struct json_value *parent;
	const char *key; /* NULL in an array */
	size_t index;
	cJSON *item; /* NULL if the value is absent */
};

struct json_value json_root(struct json_reader *reader, cJSON *tree);

/* A member that may be absent, and one whose absence is an error. */
struct json_value json_member(const struct json_value *object, const char *key);
struct json_value json_required(const struct json_value *object, const char *key);

/* Place `item` under `parent`, for a value that was parsed apart from it. `item` may be NULL. */
struct json_value json_child(const struct json_value *parent, const char *key, cJSON *item);

static inline bool json_present(struct json_value value)
{
	return value.item != NULL && value.reader->status == 0;
}

/* Each element of an array, or member of an object, until there is an error. */
#define JSON_FOREACH(element, container)                                               \
	for (struct json_value element = json_first(container); json_present(element); \
	     json_advance(&(element)))

struct json_value json_first(const struct json_value *container);
void json_advance(struct json_value *element);

/* Report an error at `value`, unless there is one already. All return false. */
PRINTF_LIKE(2, 3) bool json_fail(struct json_value value, const char *format, ...);
bool json_fail_type(struct json_value value, const char *expected);
bool json_fail_memory(struct json_reader *reader);

/* Take over the error that another call has just left in `err`, and place it at `value`. */
bool json_blame(struct json_value value);

/* True for an object that has only these keys, each at most once. Any keys, if `keys` is NULL. */
bool json_read_object(struct json_value value, const char *const *keys);

/* The length of an array; 0 if it is absent. */
size_t json_read_array(struct json_value value, size_t min, size_t max);

/* Each returns `fallback` for a value that is absent or wrong. */
int json_read_bool(struct json_value value, int fallback);
uint64_t json_read_uint(struct json_value value, uint64_t min, uint64_t max, uint64_t fallback);
const char *json_read_string(struct json_value value, const char *fallback);

/*
 * If `value` is a name such as "udp", rewrite it as its number, for a reader of numbers to take.
 * Another string is an error that says what was `expected`. Returns `value`.
 */
struct json_value json_resolve_name(struct json_value value, name_parser *parse,
				    const char *expected);

/* Bits a second, as a number or as in "10G". 0 if it is absent or wrong. */
uint64_t json_read_rate(struct json_value value, uint64_t max);

/* The index of a string in `choices`. */
int json_read_choice(struct json_value value, const char *const *choices, int fallback);

/* True if the value is there and right. They also rewrite it in canonical form. */
bool json_read_address(struct json_value value, struct ip_address *address);
bool json_read_prefix(struct json_value value, struct ip_prefix *prefix); /* keeps host bits */
bool json_read_mac(struct json_value value, struct mac_address *mac);
bool json_respell(struct json_value string, const char *text);

/*
 * For objects too large to be trees. `place` only locates the text, for errors.
 *
 * json_split_object() checks as json_read_object() does, and sets members[i] to the value of
 * keys[i], or to an empty span. json_parse_at() returns a tree for cJSON_Delete(), or NULL after an
 * error or for an empty span.
 */
bool json_expect_object(struct json_value place, struct json_span text);
bool json_split_object(struct json_value place, struct json_span text, const char *const *keys,
		       struct json_span *members);
bool json_decode_key(struct json_value place, struct json_span name, char *key, size_t size);
cJSON *json_parse_at(struct json_value place, struct json_span text);

/* Add "/TOKEN" to a JSON Pointer, escaped by RFC 6901 section 3. */
void json_pointer_append(char *pointer, size_t size, const char *token);
