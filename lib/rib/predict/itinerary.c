#include "rib/predict/itinerary.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

PRINTF_LIKE(2, 3) static void invalidate(struct itinerary *itinerary, const char *format, ...)
{
	va_list args;

	if (itinerary->fault[0] != '\0')
		return;
	va_start(args, format);
	vsnprintf(itinerary->fault, sizeof(itinerary->fault), format, args);
	va_end(args);
	text_trim_partial_character(itinerary->fault);
}

/* A segment that is given by a router's name: the SID in `sids`, or else one that is implied. */
static void name_segment(const struct itinerary *itinerary, struct segment *segment,
			 const struct network_router *router, bool is_link,
			 struct sid_config *implied)
{
	const char *at = segment->start.names[0];

	*implied = (struct sid_config){
		.type = is_link ? SID_ADJACENCY : SID_NODE,
		.node = is_link ? at : router->name,
		.neighbors = {is_link, is_link, &router->name},
		.balance = UNKNOWN,
		.elc = UNKNOWN,
		.flc = UNKNOWN,
	};
	segment->label =
		network_label(itinerary->network, at, implied->node, is_link ? router->name : NULL);
	if (segment->label != ABSENT)
		segment->sid =
			segment_find(&itinerary->network->view, segment->start, segment->label);
	if (segment->sid == NULL)
		segment->sid = implied;
}

static void read_segment(const struct itinerary *itinerary, struct json_value value,
			 struct segment *segment, struct sid_config *implied)
{
	const struct network *network = itinerary->network;
	bool is_link = cJSON_IsObject(value.item);

	if (cJSON_IsNumber(value.item)) {
		segment->label = json_read_uint(value, 0, LABEL_MAX, 0);
		segment->sid = segment_find(&network->view, segment->start, segment->label);
		return;
	}
	if (is_link)
		json_read_object(value, JSON_WORDS("link"));
	else if (!cJSON_IsString(value.item))
		json_fail_type(value, "a label, a router's name, {\"link\": NEIGHBOR} or \"ELP\"");

	const struct network_router *router =
		network_read_router(network, is_link ? json_required(&value, "link") : value);

	if (router != NULL && segment->start.count > 0)
		name_segment(itinerary, segment, router, is_link, implied);
}

static void check_adjacency(struct itinerary *itinerary, const struct segment *segment)
{
	const struct sid_config *sid = segment->sid;
	const struct network_router *from = network_find(itinerary->network, sid->node);

	if (segment->start.count != 1 || strcmp(segment->start.names[0], sid->node) != 0)
		invalidate(itinerary, "the adjacency of %s does not start where the traffic is",
			   sid->node);
	if (from == NULL || sid->neighbors.count == 0)
		invalidate(itinerary, "the far end of the adjacency of %s is unknown", sid->node);
	for (size_t i = 0; from != NULL && i < sid->neighbors.count; i++)
		if (network_find_link(itinerary->network, from, sid->neighbors.names[i], 0) == NULL)
			invalidate(itinerary, "%s has no link to %s", sid->node,
				   sid->neighbors.names[i]);
}

/* Returns how many routers forward on the segment, or -ENOMEM. */
static int check_segment(struct itinerary *itinerary, const struct segment *segment)
{
	const struct sid_config *sid = segment->sid;
	struct forwarders forwarders = {0};

	if (sid == NULL && segment->label < LABEL_UNRESERVED_MIN)
		return 0;
	if (sid == NULL || sid->node == NULL || sid->type == SID_BINDING) {
		invalidate(itinerary, "label %u is not a known node or adjacency SID",
			   segment->label);
		return 0;
	}
	if (sid->type == SID_ADJACENCY) {
		check_adjacency(itinerary, segment);
		return 1;
	}

	int ret = topology_forwarders(&itinerary->network->view, segment->start, sid->node,
				      &forwarders);

	if (ret == -ENOENT)
		invalidate(itinerary, "no path leads to %s", sid->node);
	return ret == -ENOMEM ? ret : (int)forwarders.count;
}

/*
 * The headend itself acts on the leading segments that end there, and on a first segment that ends
 * at its neighbour (penultimate hop popping).
 */
static void add_segment(struct itinerary *itinerary, struct json_value value, struct routers *at)
{
	struct layout *layout = &itinerary->layout;
	size_t index = layout->request.count;
	struct segment segment = {.start = *at, .starts_here = index == 0};
	struct sid_config spare;
	bool fits = index < PLACEMENT_SEGMENTS_MAX && itinerary->fault[0] == '\0';

	read_segment(itinerary, value, &segment, fits ? &itinerary->implied[index] : &spare);
	if (!fits)
		invalidate(itinerary, "its stack exceeds the MSD of %u", itinerary->msd);
	if (!fits || !json_present(value))
		return;

	int forwarder_count = check_segment(itinerary, &segment);

	if (forwarder_count < 0)
		json_fail_memory(value.reader);
	if ((index == 0 && forwarder_count == 0) || segment.label == LABEL_IMPLICIT_NULL)
		return;
	segment.sent = index > 0 || forwarder_count > 1;
	layout->needs.depth += segment.sent;
	layout->segments[layout->request.count++] = segment;
	*at = segment_end(&segment);
}

void itinerary_read(struct itinerary *itinerary, struct json_value segments)
{
	struct layout *layout = &itinerary->layout;
	struct routers at = {1, &itinerary->headend->name};

	itinerary->fault[0] = '\0';
	itinerary->router =
		(struct router_config){.name = itinerary->headend->name, .msd = itinerary->msd};
	itinerary->planner =
		(struct planner){.view = itinerary->network->view, .router = &itinerary->router};
	itinerary->rules = (struct list_rules){0};
	layout->planner = &itinerary->planner;
	layout->rules = &itinerary->rules;
	layout->needs = (struct stack_needs){itinerary->has_service_label, ABSENT};
	layout->request.count = 0;
	json_read_array(segments, 0, SEGMENTS_MAX);
	JSON_FOREACH (value, &segments) {
		const char *word = cJSON_GetStringValue(value.item);

		if (word == NULL || strcmp(word, "ELP") != 0) {
			add_segment(itinerary, value, &at);
			continue;
		}
		if (value.index == 0)
			json_fail(value, "\"ELP\" must follow a segment");
		if (layout->request.count > 0)
			layout->segments[layout->request.count - 1].marked = true;
		itinerary->rules.markers = true;
	}
	if (layout->request.count == 0)
		invalidate(itinerary, "it does not leave %s", itinerary->headend->name);
	if (layout->needs.depth > itinerary->msd)
		invalidate(itinerary, "its stack exceeds the MSD of %u", itinerary->msd);
}

int itinerary_place(struct itinerary *itinerary, enum placement_strategy strategy)
{
	itinerary->rules.strategy = strategy;
	return layout_place(&itinerary->layout);
}

static cJSON *segment_to_json(const struct segment *segment)
{
	if (segment->label != ABSENT)
		return cJSON_CreateNumber(segment->label);
	if (segment->sid->type == SID_NODE)
		return cJSON_CreateString(segment->sid->node);

	cJSON *link = cJSON_CreateObject();

	if (cJSON_AddStringToObject(link, "link", segment->sid->neighbors.names[0]) != NULL)
		return link;
	cJSON_Delete(link);
	return NULL;
}

cJSON *itinerary_with_markers(const struct itinerary *itinerary)
{
	const struct layout *layout = &itinerary->layout;
	cJSON *list = cJSON_CreateArray();
	bool whole = list != NULL;

	for (size_t i = 0; whole && i < layout->request.count; i++) {
		whole = cJSON_AddItemToArray(list, segment_to_json(&layout->segments[i]));
		if (whole && (layout->placement.pairs & position_bit(i)))
			whole = cJSON_AddItemToArray(list, cJSON_CreateString("ELP"));
	}
	if (whole)
		return list;
	cJSON_Delete(list);
	return NULL;
}
