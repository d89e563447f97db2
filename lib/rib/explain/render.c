/* An explanation for people. It may have come over a socket, so no member is taken for granted. */
#include <string.h>

#include "base/text.h"
#include "rib/explain/explain.h"

#define STRING_LENGTH_MAX 1024
#define LABEL_COLUMN 9

static const cJSON *member(const cJSON *object, const char *key)
{
	return cJSON_GetObjectItemCaseSensitive(object, key);
}

static bool flag(const cJSON *object, const char *key)
{
	return cJSON_IsTrue(member(object, key));
}

static bool says(const cJSON *object, const char *key, const char *word)
{
	const char *value = cJSON_GetStringValue(member(object, key));

	return value != NULL && strcmp(value, word) == 0;
}

static bool is_printable(const cJSON *value)
{
	return cJSON_IsString(value) || cJSON_IsNumber(value);
}

static void put_value(struct buffer *out, const cJSON *value)
{
	char escaped[TEXT_ESCAPED_SIZE(STRING_LENGTH_MAX)];

	if (cJSON_IsString(value))
		buffer_append_string(out,
				     text_escape(escaped, sizeof(escaped), value->valuestring));
	else if (cJSON_IsNumber(value))
		buffer_printf(out, "%.0f", value->valuedouble);
}

/* `lead` and the member's value, if it has one. */
static bool put(struct buffer *out, const char *lead, const cJSON *object, const char *key)
{
	if (!is_printable(member(object, key)))
		return false;
	buffer_append_string(out, lead);
	put_value(out, member(object, key));
	return true;
}

static void put_joined(struct buffer *out, const cJSON *array)
{
	const cJSON *item;

	cJSON_ArrayForEach (item, array) {
		if (item != array->child)
			buffer_append_string(out, ", ");
		put_value(out, item);
	}
}

static void render_reader(struct buffer *out, const cJSON *reader, const cJSON *segment)
{
	buffer_printf(out, "      %*s", LABEL_COLUMN + 2, "");
	put(out, "", reader, "router");
	buffer_append_string(out, flag(reader, "served") ? " is served (" : " is not served (");
	if (!put(out, "EL at depth ", segment, "entropy_depth"))
		buffer_append_string(out, "no EL");
	put(out, ", erld ", reader, "erld");
	buffer_append_string(out, ")");
	put(out, ": ", reader, "reason");
	if (member(reader, "measures") != NULL) {
		buffer_append_string(out, flag(reader, "measures") ? "; reads the Flow-ID"
								   : "; misses the Flow-ID");
		put(out, " (depth ", segment, "flow_id_depth");
		if (!put(out, ", frld ", reader, "frld"))
			buffer_append_string(out, ", frld unknown");
		buffer_append_string(out, ")");
	}
	buffer_append_string(out, "\n");
}

static void render_segment(struct buffer *out, const cJSON *segment)
{
	const cJSON *reader;

	buffer_printf(out, "      %-*.0f", LABEL_COLUMN,
		      cJSON_GetNumberValue(member(segment, "label")));
	buffer_append_string(out, put(out, "", segment, "type") ? " SID" : "label");
	put(out, " of ", segment, "node");
	put(out, "; no pair here: ", segment, "reason");
	if (!flag(segment, "sent") && flag(segment, "pair_allowed"))
		buffer_append_string(out, "; not sent");
	buffer_append_string(out, "\n");
	cJSON_ArrayForEach (reader, member(segment, "readers"))
		render_reader(out, reader, segment);
}

static const char *entry_caption(const cJSON *entry)
{
	if (says(entry, "role", "entropy"))
		return "ELI, EL";
	return says(entry, "role", "label") ? "null" : "Flow-ID";
}

/* The pairs and triples under one segment; with an `index` of -1, what is under the last. */
static void render_insertions(struct buffer *out, const cJSON *stack, int index)
{
	const cJSON *entry;

	cJSON_ArrayForEach (entry, member(stack, "entries")) {
		const cJSON *segment = member(entry, "segment");

		if (member(entry, "why") == NULL ||
		    (cJSON_IsNumber(segment) ? segment->valueint : -1) != index)
			continue;
		buffer_printf(out, "      %-*s", LABEL_COLUMN, entry_caption(entry));
		put(out, "", entry, "why");
		buffer_append_string(out, "\n");
	}
}

static void render_paths(struct buffer *out, const cJSON *paths)
{
	const cJSON *path;

	cJSON_ArrayForEach (path, paths) {
		put(out, path == paths->child ? " via " : ", ", path, "via");
		if (cJSON_GetNumberValue(member(path, "weight")) > 1 &&
		    put(out, " (weight ", path, "weight"))
			buffer_append_string(out, ")");
		if (flag(path, "backup"))
			buffer_append_string(out, " (backup)");
		if (!flag(path, "up"))
			buffer_append_string(out, " (down)");
	}
}

static void render_forks(struct buffer *out, const cJSON *stack)
{
	const cJSON *fork;

	cJSON_ArrayForEach (fork, member(stack, "forks")) {
		const cJSON *index = member(fork, "segment");
		const cJSON *segment = cJSON_GetArrayItem(member(stack, "segments"),
							  index != NULL ? index->valueint : 0);

		put(out, "      fork at ", fork, "router");
		put(out, " on ", segment, "label");
		buffer_printf(out, ": %.3g%% of the traffic, %s\n",
			      100 * cJSON_GetNumberValue(member(fork, "share")),
			      flag(fork, "blind") ? "blind" : "served");
	}
}

static void render_stack(struct buffer *out, const cJSON *stack)
{
	int served = cJSON_GetArraySize(member(stack, "served"));
	int unserved = cJSON_GetArraySize(member(stack, "unserved"));
	const cJSON *segment;
	int index = 0;

	buffer_append_string(out, "    stack <");
	put_joined(out, member(stack, "stack"));
	buffer_append_string(out, ">");
	render_paths(out, member(stack, "paths"));
	buffer_append_string(out, "\n");
	cJSON_ArrayForEach (segment, member(stack, "segments")) {
		render_segment(out, segment);
		render_insertions(out, stack, index++);
	}
	render_insertions(out, stack, -1);
	render_forks(out, stack);
	if (served + unserved == 0)
		return;
	buffer_printf(out, "      readers that need an EL: %d of %d served", served,
		      served + unserved);
	if (unserved > 0)
		buffer_append_string(out, "; not ");
	put_joined(out, member(stack, "unserved"));
	buffer_append_string(out, "\n");
}

static void render_list(struct buffer *out, const cJSON *list)
{
	const cJSON *stack;

	buffer_append_string(out, "  list <");
	put_joined(out, member(list, "segments"));
	put(out, ">, weight ", list, "weight");
	put(out, flag(list, "valid") ? ": " : ": invalid, ", list, "reason");
	buffer_append_string(out, "\n");
	cJSON_ArrayForEach (stack, member(list, "stacks"))
		render_stack(out, stack);
}

static void render_candidate(struct buffer *out, const cJSON *candidate, const cJSON *explanation)
{
	const cJSON *originator = member(candidate, "originator");
	const cJSON *list;

	buffer_append_string(out, "\ncandidate");
	if (!cJSON_Compare(member(candidate, "policy"), member(explanation, "policy"), true))
		put(out, " of ", candidate, "policy");
	put(out, " with preference ", candidate, "preference");
	put(out, ", origin ", candidate, "origin");
	if (!says(originator, "address", "0.0.0.0") ||
	    cJSON_GetNumberValue(member(originator, "asn")) > 0) {
		put(out, ", originator ", originator, "asn");
		put(out, ":", originator, "address");
	}
	if (cJSON_GetNumberValue(member(candidate, "discriminator")) > 0)
		put(out, ", discriminator ", candidate, "discriminator");
	put(out, ", placement ", candidate, "placement");
	put(out, ": ", candidate, "state");
	put(out, ", ", candidate, "reason");
	buffer_append_string(out, "\n");
	cJSON_ArrayForEach (list, member(candidate, "lists"))
		render_list(out, list);
}

static void render_traffic(struct buffer *out, const cJSON *traffic)
{
	static const char *const traits[][2] = {
		{"service_label", "a service label"},
		{"sliced", "a slice"},
		{"transport_flow_id", "a transport Flow-ID"},
		{"service_flow_id", "a service Flow-ID"},
	};
	const char *lead = " with ";

	if (flag(traffic, "service_label"))
		buffer_append_string(out, "shown for traffic");
	else
		buffer_append_string(out,
				     flag(traffic, "ipv6") ? "shown for IPv6" : "shown for IPv4");
	for (size_t i = 0; i < ARRAY_SIZE(traits); i++) {
		if (flag(traffic, traits[i][0])) {
			buffer_printf(out, "%s%s", lead, traits[i][1]);
			lead = ", ";
		}
	}
}

static void render_heading(struct buffer *out, const cJSON *explanation)
{
	put(out, "policy ", explanation, "policy");
	put(out, ", color ", explanation, "color");
	put(out, ", endpoint ", explanation, "endpoint");
	put(out, ", BSID ", explanation, "bsid");
	if (put(out, " (held by ", explanation, "bsid_held_by"))
		buffer_append_string(out, ")");
	buffer_append_string(out, flag(explanation, "valid") ? ": valid" : ": invalid");
	if (says(explanation, "routes", "fallback"))
		buffer_append_string(out, "; its routes follow the route to the endpoint");
	else if (says(explanation, "routes", "dropped"))
		buffer_append_string(out, "; its routes drop");
	buffer_append_string(out, "\n");
	render_traffic(out, member(explanation, "traffic"));
	put(out, "; MSD ", explanation, "msd");
	buffer_append_string(out, "\n");
}

void explain_render(const cJSON *explanation, struct buffer *out)
{
	const cJSON *warnings = member(explanation, "warnings");
	const cJSON *item;

	render_heading(out, explanation);
	cJSON_ArrayForEach (item, member(explanation, "candidates"))
		render_candidate(out, item, explanation);
	cJSON_ArrayForEach (item, warnings) {
		buffer_append_string(out, item == warnings->child ? "\nwarning: " : "warning: ");
		put_value(out, item);
		buffer_append_string(out, "\n");
	}
}
