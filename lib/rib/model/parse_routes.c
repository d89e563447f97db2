/* `routes`. */
#include <stdlib.h>
#include <string.h>

#include "rib/model/parser.h"
#include "rib/model/route_key.h"

/* RFC 9256 section 8.8.1 reserves 3. */
#define COLOR_ONLY_MAX 2

#define ROUTE_KEYS                                                                            \
	"policy", "segments", "via", "color", "endpoint", "color_only", "endpoints", "paths", \
		"drop", "service_label", "slice", "flow_id", "description"

static const char *const kind_keys[] = {
	[STEER_POLICY] = "policy", [STEER_COLOR] = "color",	    [STEER_SEGMENTS] = "segments",
	[STEER_PATHS] = "paths",   [STEER_ENDPOINTS] = "endpoints", [STEER_DROP] = "drop",
	[STEER_LOCAL] = "local",
};

static enum steering_kind parse_kind(struct json_value entry)
{
	int found = -1;

	for (int kind = 0; kind < (int)ARRAY_SIZE(kind_keys); kind++) {
		struct json_value value = json_member(&entry, kind_keys[kind]);
		bool is_flag = kind == STEER_DROP || kind == STEER_LOCAL;

		if (is_flag ? !json_read_bool(value, false) : !json_present(value))
			continue;
		if (found >= 0)
			json_fail(entry, "a route takes \"%s\" or \"%s\", not both",
				  kind_keys[found], kind_keys[kind]);
		found = kind;
	}
	if (found >= 0)
		return found;
	if (json_present(json_member(&entry, "endpoint")))
		return STEER_ENDPOINTS;
	json_fail(entry, "a route needs one of \"policy\", \"segments\", \"color\", \"endpoint\", "
			 "\"endpoints\", \"paths\" or \"drop\": true");
	return STEER_DROP;
}

static void check_companion(struct json_value entry, const char *key, enum steering_kind needed,
			    enum steering_kind kind)
{
	if (kind != needed && json_present(json_member(&entry, key)))
		json_fail(json_member(&entry, key), "\"%s\" only goes with \"%s\"", key,
			  kind_keys[needed]);
}

static int highest_first(const void *left, const void *right)
{
	uint32_t a = *(const uint32_t *)left;
	uint32_t b = *(const uint32_t *)right;

	return (a < b) - (a > b);
}

/* One number for all `colors`, or one for each. It goes where its color will be, highest first. */
static uint32_t parse_color_only(struct json_value value, const uint32_t *colors, size_t count)
{
	uint32_t modes[ROUTE_COLORS_MAX];
	size_t given = parse_numbers(value, 1, ROUTE_COLORS_MAX, 0, COLOR_ONLY_MAX, modes);
	uint32_t packed = 0;

	_Static_assert(2 * ROUTE_COLORS_MAX <= 32, "two bits for each color");
	if (count == 0 && json_present(value))
		json_fail(value, "\"color_only\" only goes with \"color\"");
	else if (given > 1 && given != count)
		json_fail(value, "a list needs one number for each color");
	for (size_t i = 0; (given == 1 || given == count) && i < count; i++) {
		size_t higher = 0;

		for (size_t j = 0; j < count; j++)
			higher += colors[j] > colors[i];
		packed |= modes[given == 1 ? 0 : i] << 2 * higher;
	}
	return packed;
}

/* Reads `endpoint`, `color` and `color_only` of a route, or of one of its `endpoints`. */
static void parse_endpoint(struct parser *p, struct json_value object,
			   struct endpoint_config *endpoint)
{
	struct json_value value = json_member(&object, "color");
	uint32_t colors[ROUTE_COLORS_MAX];
	size_t count = parse_numbers(value, 1, ROUTE_COLORS_MAX, 1, UINT32_MAX, colors);
	uint32_t *kept = parser_alloc(p, count, sizeof(*kept));

	endpoint->color_only = parse_color_only(json_member(&object, "color_only"), colors, count);
	qsort(colors, count, sizeof(*colors), highest_first);
	for (size_t i = 1; i < count; i++)
		if (colors[i] == colors[i - 1])
			json_fail(value, "color %u is repeated", colors[i]);
	if (kept != NULL) {
		endpoint->colors = memcpy(kept, colors, count * sizeof(*kept));
		endpoint->color_count = count;
	}
	json_read_address(json_required(&object, "endpoint"), &endpoint->address);
	endpoint->service_label = ABSENT;
}

static void parse_color_steering(struct parser *p, struct json_value entry, struct steering *s)
{
	struct endpoint_config endpoint = {0};

	parse_endpoint(p, entry, &endpoint);
	s->color_count = endpoint.color_count;
	s->colors = endpoint.colors;
	s->endpoint = endpoint.address;
	s->color_only = endpoint.color_only;
}

static void parse_listed_endpoint(struct parser *p, struct json_value value,
				  struct endpoint_config *endpoints)
{
	struct endpoint_config *endpoint = &endpoints[value.index];

	json_read_object(value,
			 JSON_WORDS("endpoint", "color", "color_only", "service_label", "rank"));
	parse_endpoint(p, value, endpoint);
	endpoint->service_label = parse_stack_label(json_member(&value, "service_label"), 1);
	endpoint->rank = json_read_uint(json_member(&value, "rank"), 0, UINT32_MAX, 0);
}

static int by_rank_then_address(const void *left, const void *right)
{
	const struct endpoint_config *a = left;
	const struct endpoint_config *b = right;

	if (a->rank != b->rank)
		return a->rank < b->rank ? -1 : 1;
	return memcmp(&a->address, &b->address, sizeof(a->address));
}

/*
 * A label that all endpoints have in common becomes the route's own. Routes that differ only in
 * that label then share a steering, and so are compiled once.
 */
static uint32_t take_common_label(struct endpoint_config *endpoints, size_t count)
{
	uint32_t label = endpoints[0].service_label;

	if (label == LABEL_IMPLICIT_NULL)
		return ABSENT;
	for (size_t i = 1; i < count; i++)
		if (endpoints[i].service_label != label)
			return ABSENT;
	for (size_t i = 0; i < count; i++)
		endpoints[i].service_label = ABSENT;
	return label;
}

/* A route's own `endpoint`, if it has no `color`, is short for a list of one. */
static void parse_endpoints(struct parser *p, struct json_value entry, struct route_config *route)
{
	struct json_value list = json_member(&entry, "endpoints");
	size_t count = json_present(list) ? json_read_array(list, 1, ROUTE_ENDPOINTS_MAX) : 1;
	struct endpoint_config *endpoints = parser_alloc(p, count, sizeof(*endpoints));

	if (endpoints == NULL)
		return;
	if (!json_present(list))
		parse_endpoint(p, entry, endpoints);
	JSON_FOREACH (endpoint, &list)
		parse_listed_endpoint(p, endpoint, endpoints);
	qsort(endpoints, count, sizeof(*endpoints), by_rank_then_address);
	if (route->service_label == ABSENT)
		route->service_label = take_common_label(endpoints, count);
	p->steering.endpoints = (struct endpoint_list){count, endpoints};
}

static void parse_steering(struct parser *p, struct json_value entry, struct steering *s)
{
	*s = (struct steering){.kind = parse_kind(entry)};
	check_companion(entry, "via", STEER_SEGMENTS, s->kind);
	if (s->kind != STEER_ENDPOINTS || json_present(json_member(&entry, "endpoints")))
		check_companion(entry, "endpoint", STEER_COLOR, s->kind);
	check_companion(entry, "color_only", STEER_COLOR, s->kind);
	if (s->kind == STEER_POLICY)
		s->policy = parse_name(p, json_member(&entry, "policy"));
	else if (s->kind == STEER_COLOR)
		parse_color_steering(p, entry, s);
	else if (s->kind == STEER_SEGMENTS)
		s->segments = parse_segments(p, &entry);
	else if (s->kind == STEER_PATHS)
		s->paths = parse_paths(p, json_member(&entry, "paths"));
}

void parse_route(struct parser *p, struct json_value entry, void *config)
{
	struct route_config *route = config;
	struct json_value misplaced = json_member(&entry, "vrf");
	const char *vrf = route_key_vrf(p->key);

	if (json_present(misplaced))
		json_fail(misplaced,
			  "a route names its VRF in its key, as in \"red/192.0.2.0/24\"");
	/* Other sources learn late that a VRF has gone, so their routes must not hold it back. */
	if (vrf != NULL && p->is_static)
		parser_refer(p, entry, TABLE_VRFS, vrf);
	json_read_object(entry, p->live ? JSON_WORDS(ROUTE_KEYS, "local") : JSON_WORDS(ROUTE_KEYS));
	parse_steering(p, entry, &p->steering);
	route->steering = &p->steering;
	route->service_label = parse_sendable_label(json_member(&entry, "service_label"));
	if (p->steering.kind == STEER_ENDPOINTS)
		parse_endpoints(p, entry, route);
	route->marks = parse_marks(p, &entry);
}
