/* Names, references and other values that several tables share. */
#include "rib/model/parser.h"

#include <arpa/inet.h>
#include <string.h>

#include "base/text.h"

#define BFD_INTERVAL_MIN_MS 10
#define BFD_INTERVAL_MAX_MS 60000
#define BFD_INTERVAL_DEFAULT_MS 300
#define BFD_MULTIPLIER_DEFAULT 3

void *parser_alloc(struct parser *p, size_t count, size_t size)
{
	if (p->reader.status != 0 || count == 0)
		return NULL;

	void *memory = arena_alloc(&p->arena, count * size);

	if (memory == NULL)
		json_fail_memory(&p->reader);
	return memory;
}

const char *parser_copy(struct parser *p, const char *text)
{
	size_t size = text != NULL ? strlen(text) + 1 : 0;
	char *copy = parser_alloc(p, size, 1);

	return copy != NULL && text != NULL ? memcpy(copy, text, size) : NULL;
}

bool check_printable(struct json_value place, const char *text, size_t length_max)
{
	char escaped[TEXT_ESCAPED_SIZE(DEVICE_LENGTH_MAX)];
	size_t length = strlen(text);

	if (length == 0 || length > length_max)
		return json_fail(place, "this takes 1 to %zu bytes, not %zu", length_max, length);
	for (size_t i = 0; i < length; i++) {
		if (text[i] >= ' ' && text[i] <= '~')
			continue;
		return strcmp(text_escape(escaped, sizeof(escaped), text), text) == 0 ||
		       json_fail(place, "\"%s\" holds a control character", escaped);
	}
	return true;
}

bool check_name(struct json_value place, const char *name, bool live)
{
	if (name[0] == '\0')
		return json_fail(place, "a name cannot be empty");
	if (!check_printable(place, name, live ? LIVE_NAME_SIZE - 1 : NAME_LENGTH_MAX))
		return false;
	if (name[0] == '@' && !live)
		return json_fail(place, "names that start with '@', as \"%s\" does, are reserved",
				 name);
	return true;
}

/* A route's key is "VRF/PREFIX". */
bool check_vrf_name(struct json_value place, const char *name)
{
	return check_name(place, name, false) &&
	       check_printable(place, name, VRF_NAME_LENGTH_MAX) &&
	       (strchr(name, '/') == NULL || json_fail(place, "a VRF's name cannot hold '/'"));
}

bool check_unicast(struct json_value place, const struct ip_address *address)
{
	static const uint8_t unspecified[IP_ADDRESS_SIZE];
	const char *written = cJSON_GetStringValue(place.item);

	return (address->bytes[0] < (address->family == IP_V4 ? 224 : 0xff) &&
		memcmp(address->bytes, unspecified, sizeof(unspecified)) != 0) ||
	       json_fail(place, "%s is not a unicast address",
			 written != NULL ? written : place.key);
}

bool check_router_id(struct parser *p, struct json_value section)
{
	return model_router(p->model)->router_id != 0 ||
	       json_fail(section, "this protocol needs a router ID; give \"router\" a "
				  "\"router_id\", or an IPv4 address in \"loopbacks\"");
}

bool check_no_host_bits(struct json_value place, const struct ip_prefix *prefix)
{
	struct ip_prefix network = ip_prefix_of(&prefix->address, prefix->length);
	char given[IP_TEXT_SIZE];
	char meant[IP_TEXT_SIZE];

	return memcmp(&network, prefix, sizeof(network)) == 0 ||
	       json_fail(place, "%s has host bits set; did you mean %s?",
			 ip_prefix_format(prefix, given), ip_prefix_format(&network, meant));
}

static const char *nearest_name(const struct model *model, enum table table, const char *name)
{
	struct text_guess guess = {.typed = name};

	MAP_FOREACH (node, &model->tables[table])
		if (record_of(node)->key[0] != '@')
			text_guess_offer(&guess, record_of(node)->key);
	return guess.best;
}

const struct record *parser_refer(struct parser *p, struct json_value place, enum table table,
				  const char *name)
{
	if (!check_name(place, name, p->live))
		return NULL;

	const struct record *record = record_find(p->model, table, KEY_OF_NAME(name));

	/* What was learnt on a port does not keep it from being removed: it is withdrawn just
	 * after. */
	if (record != NULL && p->live && table == TABLE_PORTS)
		return record;
	if (record != NULL) {
		buffer_append(&p->references, &record, sizeof(record));
		if (p->references.failed)
			json_fail_memory(&p->reader);
		return p->references.failed ? NULL : record;
	}

	const char *nearest = nearest_name(p->model, table, name);

	if (nearest != NULL)
		json_fail(place, "\"%s\" is not in %s; did you mean \"%s\"?", name,
			  table_name(table), nearest);
	else
		json_fail(place, "\"%s\" is not in %s", name, table_name(table));
	return NULL;
}

const char *parse_reference(struct parser *p, struct json_value value, enum table table)
{
	const char *name = json_read_string(value, NULL);

	if (name == NULL || parser_refer(p, value, table, name) == NULL)
		return NULL;
	return parser_copy(p, name);
}

const char *parse_name(struct parser *p, struct json_value value)
{
	const char *name = json_read_string(value, NULL);

	return name != NULL && check_name(value, name, p->live) ? parser_copy(p, name) : NULL;
}

struct name_list parse_names(struct parser *p, struct json_value value)
{
	size_t count = json_read_array(value, 0, NEIGHBORS_MAX);
	const char **names = parser_alloc(p, count, sizeof(*names));

	JSON_FOREACH (name, &value)
		names[name.index] = parse_name(p, name);
	return (struct name_list){json_present(value), count, names};
}

size_t parse_keyed_object(struct json_value value, size_t max)
{
	size_t count = json_read_object(value, NULL) ? cJSON_GetArraySize(value.item) : 0;

	if (count > max)
		json_fail(value, "too many entries: %zu; the limit is %zu", count, max);
	return json_present(value) ? count : 0;
}

void check_description(const struct json_value *object)
{
	struct json_value value = json_member(object, "description");
	const char *text = json_read_string(value, "");

	if (text[0] != '\0')
		check_printable(value, text, DESCRIPTION_LENGTH_MAX);
}

uint32_t parse_dotted_quad(struct json_value value, const char *expected)
{
	const char *text = cJSON_GetStringValue(value.item);
	uint32_t number_be = 0;

	if (json_present(value) && (text == NULL || inet_pton(AF_INET, text, &number_be) != 1))
		json_fail_type(value, expected);
	return ntohl(number_be);
}

struct bfd_config parse_bfd(struct json_value value)
{
	struct bfd_config bfd = {
		.enabled = json_read_object(value, JSON_WORDS("interval_ms", "multiplier")),
	};

	bfd.interval_ms = json_read_uint(json_member(&value, "interval_ms"), BFD_INTERVAL_MIN_MS,
					 BFD_INTERVAL_MAX_MS, BFD_INTERVAL_DEFAULT_MS);
	bfd.multiplier = json_read_uint(json_member(&value, "multiplier"), 1, UINT8_MAX,
					BFD_MULTIPLIER_DEFAULT);
	return bfd;
}

size_t parse_numbers(struct json_value value, size_t min, size_t max, uint32_t low, uint32_t high,
		     uint32_t *numbers)
{
	if (!json_present(value))
		return 0;
	if (!cJSON_IsArray(value.item)) {
		numbers[0] = json_read_uint(value, low, high, 0);
		return 1;
	}

	size_t count = json_read_array(value, min, max);

	JSON_FOREACH (element, &value)
		numbers[element.index] = json_read_uint(element, low, high, 0);
	return json_present(value) ? count : 0;
}

enum placement_strategy parse_placement(struct json_value value, enum placement_strategy fallback)
{
	int index = json_read_choice(
		value, JSON_WORDS("optimal", "rfc8662", "bottom", "none", "balanced"), -1);

	return index < 0 ? fallback : (enum placement_strategy)(PLACEMENT_OPTIMAL + index);
}

const struct steering *steer_into_policy(struct parser *p, const char *name)
{
	p->steering = (struct steering){.kind = STEER_POLICY, .policy = name};
	return name != NULL ? &p->steering : NULL;
}
