/* `routes`. */
#include <stdlib.h>

#include "rib/model/parser.h"

/* RFC 9256 section 8.8.1 reserves 3. */
#define COLOR_ONLY_MAX 2

#define ROUTE_KEYS                                                                       \
	"policy", "segments", "via", "color", "endpoint", "color_only", "paths", "drop", \
		"service_label", "slice", "flow_id"

static const char *const kind_keys[] = {
	[STEER_POLICY] = "policy", [STEER_COLOR] = "color", [STEER_SEGMENTS] = "segments",
	[STEER_PATHS] = "paths",   [STEER_DROP] = "drop",   [STEER_LOCAL] = "local",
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
	json_fail(
		entry,
		"a route needs one of \"policy\", \"segments\", \"color\", \"paths\" or \"drop\": true");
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

static void parse_color_steering(struct parser *p, struct json_value entry, struct steering *s)
{
	struct json_value value = json_member(&entry, "color");
	uint32_t *colors = parser_alloc(p, ROUTE_COLORS_MAX, sizeof(*colors));

	if (colors == NULL)
		return;
	s->colors = colors;
	s->color_count = parse_numbers(value, 1, ROUTE_COLORS_MAX, 1, UINT32_MAX, colors);
	qsort(colors, s->color_count, sizeof(*colors), highest_first);
	for (size_t i = 1; i < s->color_count; i++)
		if (colors[i] == colors[i - 1])
			json_fail(value, "color %u is repeated", colors[i]);
	json_read_address(json_required(&entry, "endpoint"), &s->endpoint);
	s->color_only = json_read_uint(json_member(&entry, "color_only"), 0, COLOR_ONLY_MAX, 0);
}

static void parse_steering(struct parser *p, struct json_value entry, struct steering *s)
{
	*s = (struct steering){.kind = parse_kind(entry)};
	check_companion(entry, "via", STEER_SEGMENTS, s->kind);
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

	parse_object_without_vrf(entry, p->live ? JSON_WORDS(ROUTE_KEYS, "local")
						: JSON_WORDS(ROUTE_KEYS));
	parse_steering(p, entry, &p->steering);
	route->steering = &p->steering;
	route->service_label = parse_sendable_label(json_member(&entry, "service_label"));
	route->marks = parse_marks(p, &entry);
}
