#include "json/read.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

#define KEY_SIZE 256
#define WORD_LIST_SIZE 512

struct json_value json_root(struct json_reader *reader, cJSON *tree)
{
	return (struct json_value){.reader = reader, .item = tree};
}

struct json_value json_child(const struct json_value *parent, const char *key, cJSON *item)
{
	return (struct json_value){parent->reader, parent, key, 0, item};
}

struct json_value json_member(const struct json_value *object, const char *key)
{
	cJSON *item = cJSON_IsObject(object->item) ? object->item->child : NULL;

	while (item != NULL && (item->string[0] != key[0] || strcmp(item->string, key) != 0))
		item = item->next;
	return json_child(object, key, item);
}

struct json_value json_required(const struct json_value *object, const char *key)
{
	struct json_value member = json_member(object, key);

	if (member.item == NULL)
		json_fail(*object, "the key \"%s\" is missing", key);
	return member;
}

struct json_value json_first(const struct json_value *container)
{
	cJSON *item = container->item != NULL ? container->item->child : NULL;

	return json_child(container, item != NULL ? item->string : NULL, item);
}

void json_advance(struct json_value *element)
{
	element->item = element->item->next;
	element->key = element->item != NULL ? element->item->string : NULL;
	element->index++;
}

void json_pointer_append(char *pointer, size_t size, const char *token)
{
	size_t used = strlen(pointer);

	if (used + 1 < size)
		pointer[used++] = '/';
	for (; *token != '\0' && used + 2 < size; token++) {
		if (*token == '~' || *token == '/') {
			pointer[used++] = '~';
			pointer[used++] = *token == '~' ? '0' : '1';
		} else {
			pointer[used++] = *token;
		}
	}
	pointer[used] = '\0';
	text_trim_partial_character(pointer);
}

static void write_pointer(const struct json_value *value, char *pointer, size_t size)
{
	char index[24];

	if (value->parent == NULL) {
		pointer[0] = '\0';
		return;
	}
	write_pointer(value->parent, pointer, size);
	snprintf(index, sizeof(index), "%zu", value->index);
	json_pointer_append(pointer, size, value->key != NULL ? value->key : index);
}

bool json_blame(struct json_value value)
{
	struct error *err = value.reader->err;

	value.reader->status = err->code;
	write_pointer(&value, err->path, sizeof(err->path));
	return false;
}

bool json_fail(struct json_value value, const char *format, ...)
{
	va_list args;

	if (value.reader->status != 0)
		return false;
	va_start(args, format);
	error_vset(value.reader->err, -EINVAL, format, args);
	va_end(args);
	return json_blame(value);
}

bool json_fail_memory(struct json_reader *reader)
{
	if (reader->status == 0)
		reader->status = error_no_memory(reader->err);
	return false;
}

bool json_fail_type(struct json_value value, const char *expected)
{
	const cJSON *item = value.item;

	if (cJSON_IsString(item))
		return json_fail(value, "expected %s, found the string \"%s\"", expected,
				 item->valuestring);
	if (cJSON_IsNumber(item))
		return json_fail(value, "expected %s, found the number %.16g", expected,
				 item->valuedouble);
	if (cJSON_IsBool(item))
		return json_fail(value, "expected %s, found %s", expected,
				 cJSON_IsTrue(item) ? "true" : "false");
	if (cJSON_IsNull(item))
		return json_fail(value, "expected %s, found null; give a value or leave it out",
				 expected);
	return json_fail(value, "expected %s, found %s", expected,
			 cJSON_IsArray(item) ? "an array" : "an object");
}

static int find_word(struct json_value value, const char *kind, const char *word,
		     const char *const *words)
{
	struct text_guess guess = {.typed = word};

	for (int i = 0; words[i] != NULL; i++)
		if (words[i][0] == word[0] && strcmp(words[i], word) == 0)
			return i;

	char list[WORD_LIST_SIZE] = "";

	for (int i = 0; words[i] != NULL; i++) {
		size_t used = strlen(list);

		snprintf(list + used, sizeof(list) - used, "%s%s", i > 0 ? ", " : "", words[i]);
		text_guess_offer(&guess, words[i]);
	}
	if (guess.best != NULL)
		json_fail(value, "unknown %s \"%s\"; did you mean \"%s\"? (allowed: %s)", kind,
			  word, guess.best, list);
	else
		json_fail(value, "unknown %s \"%s\" (allowed: %s)", kind, word,
			  words[0] != NULL ? list : "none");
	return -1;
}

/* The index of the member's key, or -1 if it is unknown or in `seen` already. */
static int claim_key(struct json_value member, const char *const *keys, uint64_t *seen)
{
	int index = find_word(member, "key", member.key, keys);

	if (index < 0)
		return -1;
	if ((*seen >> index & 1) != 0) {
		json_fail(member, "the key \"%s\" is repeated", member.key);
		return -1;
	}
	*seen |= UINT64_C(1) << index;
	return index;
}

bool json_read_object(struct json_value value, const char *const *keys)
{
	uint64_t seen = 0;

	if (!json_present(value))
		return false;
	if (!cJSON_IsObject(value.item))
		return json_fail_type(value, "an object");
	if (keys == NULL)
		return true;
	JSON_FOREACH (member, &value)
		claim_key(member, keys, &seen);
	return json_present(value);
}

size_t json_read_array(struct json_value value, size_t min, size_t max)
{
	if (!json_present(value))
		return 0;

	size_t count = cJSON_GetArraySize(value.item);

	if (!cJSON_IsArray(value.item))
		json_fail_type(value, "an array");
	else if (count < min)
		json_fail(value, "too few elements: %zu; give at least %zu", count, min);
	else if (count > max)
		json_fail(value, "too many elements: %zu; the limit is %zu", count, max);
	return json_present(value) ? count : 0;
}

int json_read_bool(struct json_value value, int fallback)
{
	if (!json_present(value))
		return fallback;
	if (cJSON_IsBool(value.item))
		return cJSON_IsTrue(value.item);
	json_fail_type(value, cJSON_IsString(value.item) ? "true or false, without quotes"
							 : "true or false");
	return fallback;
}

uint64_t json_read_uint(struct json_value value, uint64_t min, uint64_t max, uint64_t fallback)
{
	if (!json_present(value))
		return fallback;

	const char *text = cJSON_GetStringValue(value.item);
	double number = value.item->valuedouble;
	uint64_t quoted;

	if (max > JSON_UINT_MAX)
		max = JSON_UINT_MAX;
	if (text != NULL && text_to_uint(text, UINT64_MAX, &quoted))
		json_fail(value, "\"%s\" is a quoted number; write %" PRIu64 " without quotes",
			  text, quoted);
	else if (!cJSON_IsNumber(value.item))
		json_fail_type(value, "a number");
	else if (number < (double)min || number > (double)max)
		json_fail(value, "%.16g is out of range; use %" PRIu64 " to %" PRIu64, number, min,
			  max);
	else if (number != (double)(uint64_t)number)
		json_fail(value, "%.16g is not a whole number", number);
	return json_present(value) ? (uint64_t)number : fallback;
}

struct json_value json_resolve_name(struct json_value value, name_parser *parse,
				    const char *expected)
{
	char *text = json_present(value) ? cJSON_GetStringValue(value.item) : NULL;
	uint64_t number;

	/* json_read_uint() has better advice for a quoted number. */
	if (text == NULL || text_to_uint(text, UINT64_MAX, &number))
		return value;
	if (!parse(text, &number)) {
		json_fail_type(value, expected);
		return value;
	}
	cJSON_free(text);
	value.item->valuestring = NULL;
	value.item->type = cJSON_Number | (value.item->type & cJSON_StringIsConst);
	cJSON_SetNumberValue(value.item, (double)number);
	return value;
}

uint64_t json_read_rate(struct json_value value, uint64_t max)
{
	json_resolve_name(value, rate_by_name,
			  "bits a second, as a number or like \"10G\" or \"2.5Mbps\"");
	return json_read_uint(value, 1, max, 0);
}

static const char *read_text(struct json_value value, const char *expected)
{
	if (json_present(value) && !cJSON_IsString(value.item))
		json_fail_type(value, expected);
	return json_present(value) ? value.item->valuestring : NULL;
}

const char *json_read_string(struct json_value value, const char *fallback)
{
	const char *text = read_text(value, "a string");

	return text != NULL ? text : fallback;
}

int json_read_choice(struct json_value value, const char *const *choices, int fallback)
{
	const char *text = json_read_string(value, NULL);
	int index = text != NULL ? find_word(value, "value", text, choices) : -1;

	return index >= 0 ? index : fallback;
}

bool json_respell(struct json_value string, const char *text)
{
	return cJSON_SetValuestring(string.item, text) != NULL || json_fail_memory(string.reader);
}

bool json_read_address(struct json_value value, struct ip_address *address)
{
	const char *text = read_text(value, "an IP address in quotes");
	char usual[IP_TEXT_SIZE];

	if (text == NULL)
		return false;
	if (ip_address_parse(text, address) < 0)
		return json_fail(value, "\"%s\" is not an address like 192.0.2.1 or 2001:db8::1",
				 text);
	return json_respell(value, ip_address_format(address, usual));
}

bool json_read_prefix(struct json_value value, struct ip_prefix *prefix)
{
	const char *text = read_text(value, "ADDRESS/LENGTH in quotes");
	char usual[IP_TEXT_SIZE];

	if (text == NULL)
		return false;
	if (ip_prefix_parse(text, prefix) < 0)
		return json_fail(value,
				 "\"%s\" is not ADDRESS/LENGTH, like 192.0.2.0/24 or 2001:db8::/32",
				 text);
	return json_respell(value, ip_prefix_format(prefix, usual));
}

bool json_read_mac(struct json_value value, struct mac_address *mac)
{
	const char *text = read_text(value, "a MAC address in quotes");
	char usual[MAC_TEXT_SIZE];

	if (text == NULL)
		return false;
	if (mac_parse(text, mac) < 0)
		return json_fail(value, "\"%s\" is not a MAC address like 02:00:5e:00:00:01", text);
	return json_respell(value, mac_format(mac, usual));
}

cJSON *json_parse_at(struct json_value place, struct json_span text)
{
	cJSON *tree = NULL;

	if (place.reader->status == 0 && text.size > 0 &&
	    json_span_parse(text, &tree, place.reader->err) < 0)
		json_blame(place);
	return tree;
}

bool json_expect_object(struct json_value place, struct json_span text)
{
	if (json_span_is_object(text))
		return place.reader->status == 0;
	if (json_span_is_array(text))
		return json_fail(place, "expected an object, found an array");
	place.item = json_parse_at(place, text);
	if (place.item != NULL)
		json_fail_type(place, "an object");
	cJSON_Delete(place.item);
	return false;
}

bool json_decode_key(struct json_value place, struct json_span name, char *key, size_t size)
{
	int ret = json_span_string(name, key, size);

	if (ret == -ENOMEM)
		return json_fail_memory(place.reader);
	return ret == 0 || json_fail(place, "a key here is longer than %zu bytes", size - 1);
}

bool json_split_object(struct json_value place, struct json_span text, const char *const *keys,
		       struct json_span *members)
{
	struct json_span name;
	struct json_span value;
	char key[KEY_SIZE];
	uint64_t seen = 0;

	for (size_t i = 0; keys[i] != NULL; i++)
		members[i] = (struct json_span){0};
	if (!json_expect_object(place, text))
		return false;
	while (json_span_next(&text, &name, &value)) {
		if (!json_decode_key(place, name, key, sizeof(key)))
			return false;

		int index = claim_key(json_child(&place, key, NULL), keys, &seen);

		if (index < 0)
			return false;
		members[index] = value;
	}
	return true;
}
