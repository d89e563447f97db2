/* Labels, paths and segment lists, and the `labels` table. */
#include <string.h>

#include "rib/model/parser.h"

static uint32_t parse_label(struct json_value value, uint32_t allowed_reserved, const char *allowed)
{
	uint32_t label = json_read_uint(value, 0, LABEL_MAX, ABSENT);

	if (label >= LABEL_UNRESERVED_MIN || (allowed_reserved >> label & 1) != 0)
		return label;
	json_fail(value, "label %u is reserved%s; use %s%d to %d", label,
		  label == LABEL_ELI ? " for the ELI, which the router places itself" : "", allowed,
		  LABEL_UNRESERVED_MIN, LABEL_MAX);
	return ABSENT;
}

uint32_t parse_unreserved_label(struct json_value value)
{
	return parse_label(value, 0, "");
}

/* RFC 4182: an explicit null may stand anywhere in a stack. */
uint32_t parse_sendable_label(struct json_value value)
{
	json_resolve_name(value, label_by_name, "a label or \"explicit-null\"");
	return parse_label(value, 1 << LABEL_IPV4_NULL | 1 << LABEL_IPV6_NULL, "0, 2, or ");
}

/* RFC 3032 section 2.1: implicit null is never sent, so it can only stand for a whole stack. */
uint32_t parse_stack_label(struct json_value value, size_t stack_depth)
{
	json_resolve_name(value, label_by_name, "a label, \"implicit-null\" or \"explicit-null\"");
	if (!cJSON_IsNumber(value.item) || value.item->valuedouble != LABEL_IMPLICIT_NULL)
		return parse_sendable_label(value);
	if (stack_depth > 1)
		json_fail(value, "label 3 (implicit null) is reserved, and can only stand alone");
	return LABEL_IMPLICIT_NULL;
}

static void parse_path(struct parser *p, struct json_value value, struct path_config *path)
{
	json_read_object(value, JSON_WORDS("via", "out", "weight", "backup", "neighbor"));
	path->via = parse_reference(p, json_required(&value, "via"), TABLE_NEXTHOPS);
	path->neighbor = parse_name(p, json_member(&value, "neighbor"));
	path->weight = json_read_uint(json_member(&value, "weight"), 1, UINT32_MAX, 1);
	path->backup = json_read_bool(json_member(&value, "backup"), false);

	struct json_value out = json_member(&value, "out");
	size_t count = json_read_array(out, 0, STACK_IMPOSE_MAX);
	uint32_t *labels = parser_alloc(p, count, sizeof(*labels));

	JSON_FOREACH (element, &out) {
		uint32_t label = parse_stack_label(element, count);

		if (label != LABEL_IMPLICIT_NULL)
			labels[path->out_count++] = label;
	}
	path->out = labels;
}

struct path_list parse_paths(struct parser *p, struct json_value value)
{
	size_t count = json_read_array(value, 1, GROUP_MEMBERS_MAX);
	struct path_config *paths = parser_alloc(p, count, sizeof(*paths));

	JSON_FOREACH (path, &value)
		parse_path(p, path, &paths[path.index]);
	return (struct path_list){count, paths};
}

static uint32_t parse_segment(struct json_value value, const uint32_t *earlier, size_t count)
{
	const char *text = cJSON_GetStringValue(value.item);

	if (text == NULL || (text[0] >= '0' && text[0] <= '9') ||
	    label_by_name(text, &(uint64_t){0}))
		return parse_stack_label(value, count);
	if (strcmp(text, "ELP") != 0)
		json_fail_type(value, "a label or \"ELP\"");
	else if (value.index == 0)
		json_fail(value, "\"ELP\" cannot come first: a pair follows a segment");
	else if (earlier[value.index - 1] == SEGMENT_ELP)
		json_fail(value, "\"ELP\" cannot come twice in a row");
	return SEGMENT_ELP;
}

static struct name_list parse_via(struct parser *p, struct json_value value)
{
	size_t count = json_read_array(value, 1, GROUP_MEMBERS_MAX);
	const char **names = parser_alloc(p, count, sizeof(*names));

	JSON_FOREACH (name, &value)
		names[name.index] = parse_reference(p, name, TABLE_NEXTHOPS);
	return (struct name_list){count > 0, count, names};
}

struct segment_list parse_segments(struct parser *p, const struct json_value *object)
{
	struct json_value list = json_required(object, "segments");
	size_t count = json_read_array(list, 0, SEGMENTS_MAX);
	uint32_t *segments = parser_alloc(p, count, sizeof(*segments));

	JSON_FOREACH (segment, &list)
		segments[segment.index] = parse_segment(segment, segments, count);

	uint32_t weight = json_read_uint(json_member(object, "weight"), 0, UINT32_MAX, 1);

	return (struct segment_list){count, segments, weight,
				     parse_via(p, json_member(object, "via"))};
}

void parse_label_entry(struct parser *p, struct json_value entry, void *config)
{
	struct label_config *label = config;
	struct json_value vrf = json_member(&entry, "vrf");

	json_read_object(entry, JSON_WORDS("paths", "local", "vrf", "description"));
	label->local = json_read_bool(json_member(&entry, "local"), false);
	label->paths = parse_paths(p, json_member(&entry, "paths"));
	if (label->local == (label->paths.count > 0))
		json_fail(entry, "give either \"paths\" or \"local\": true%s",
			  label->local ? ", not both" : "");
	if (!label->local && json_present(vrf))
		json_fail(vrf, "\"vrf\" only goes with \"local\": true");
	label->vrf = parse_reference(p, vrf, TABLE_VRFS);
}
