#include "rib/plan/shortfall.h"

#define WARN(layout, ...) list_warn((layout)->planner, (layout)->rules, (layout)->list, __VA_ARGS__)

struct audience {
	const struct layout *layout;
	uint32_t label;
	unsigned int entropy_depth;
	unsigned int flow_depth;
};

static bool places_pairs(const struct layout *layout)
{
	return layout->rules->markers || layout->rules->strategy != PLACEMENT_NONE;
}

void shortfall_unknown_node(const struct layout *layout, const char *name)
{
	/* A controller's markers are meant for domains that this router cannot see. */
	if (planner_reviews(layout->planner, layout->rules) && !layout->rules->markers)
		WARN(layout, "router %s is not in nodes", name);
}

static void review_segment(const struct layout *layout, const struct segment *segment)
{
	char why[PHRASE_SIZE];

	if (segment->marked && segment->elc.state == INCAPABLE)
		WARN(layout, "the ELP marker after %u is skipped: %s", segment->label,
		     capability_describe(segment->elc, CAPABILITY_ELC, why));
	if (layout->rules->markers || !segment->sent || segment->label < LABEL_UNRESERVED_MIN)
		return;
	if (segment->sid == NULL)
		WARN(layout, "label %u is not a known SID, so no pair may follow it",
		     segment->label);
	else if (segment->elc.state == CAPABILITY_NO_NODE)
		shortfall_unknown_node(layout, segment->elc.router);
}

static void check_markers_fit(const struct layout *layout)
{
	for (size_t i = 0; i < layout->request.count; i++)
		if (layout->request.segments[i].pair_allowed &&
		    !(layout->placement.pairs & position_bit(i)))
			WARN(layout,
			     "the ELP marker after %u is given up: the MSD of %u has no room",
			     layout->segments[i].label, layout->planner->router->msd);
}

static void check_slice_is_carried(const struct layout *layout)
{
	const char *why = "no segment allows a pair";

	if (layout->placement.pairs != 0)
		return;
	for (size_t i = 0; i < layout->request.count; i++)
		if (layout->request.segments[i].pair_allowed)
			why = "the MSD has no room for a pair";
	WARN(layout, "the slice is not carried: %s",
	     places_pairs(layout) ? why : "placement is none");
}

static void check_triples(const struct layout *layout)
{
	const struct planner *planner = layout->planner;
	const struct segment *last = &layout->segments[layout->request.count - 1];
	const char *no_room = "the MSD has no room";
	bool capable = last->flc.state == CAPABLE;
	char no_flc[PHRASE_SIZE];

	capability_describe(last->flc, CAPABILITY_FLC, no_flc);
	if ((planner->traits & TRAFFIC_TRANSPORT_FLOW) && layout->placement.triples == 0) {
		const char *why = last->sent ? no_room : "no segment is sent for it to follow";

		WARN(layout, "the transport Flow-ID is left out: %s", capable ? why : no_flc);
	}
	if ((planner->traits & TRAFFIC_SERVICE_FLOW) && !layout->placement.service_triple) {
		const char *why = layout->request.service_triple
					  ? no_room
					  : "there is no service_label for it to follow";

		WARN(layout, "the service Flow-ID is left out: %s", capable ? why : no_flc);
	}
}

static void check_slice_reader(const struct audience *audience, const char *name, int erld)
{
	const struct layout *layout = audience->layout;

	if (audience->entropy_depth == 0)
		WARN(layout, "%s cannot read the slice on segment %u: no pair is left in the stack",
		     name, audience->label);
	else if (erld == UNKNOWN)
		WARN(layout, "%s may not read the slice on segment %u: its erld is unknown", name,
		     audience->label);
	else if ((unsigned int)erld < audience->entropy_depth)
		WARN(layout,
		     "%s cannot read the slice on segment %u: the EL is at depth %u, its erld is %d",
		     name, audience->label, audience->entropy_depth, erld);
}

static void check_reader(void *context, const struct reader *reader)
{
	const struct node_config *node = reader->node;
	const struct audience *audience = context;
	const struct layout *layout = audience->layout;

	if (layout->planner->traits & TRAFFIC_SLICED)
		check_slice_reader(audience, reader->name, node != NULL ? node->erld : UNKNOWN);
	if (node != NULL && node->frld != UNKNOWN &&
	    (unsigned int)node->frld < audience->flow_depth)
		WARN(layout,
		     "%s cannot read the Flow-ID on segment %u: it is at depth %u, its frld is %d",
		     reader->name, audience->label, audience->flow_depth, node->frld);
}

static int check_readers(const struct layout *layout)
{
	for (size_t i = 0; i < layout->request.count; i++) {
		struct audience audience = {
			.layout = layout,
			.label = layout->segments[i].label,
			.entropy_depth = placement_entropy_depth(&layout->placement, i),
			.flow_depth = placement_flow_depth(&layout->placement, i),
		};
		int ret = segment_visit_readers(&layout->planner->view, &layout->segments[i],
						check_reader, &audience);

		if (ret < 0)
			return ret;
	}
	return 0;
}

int shortfall_of_layout(const struct layout *layout)
{
	unsigned int traits = layout->planner->traits;

	if (layout->planner->view.warn == NULL)
		return 0;
	if (planner_reviews(layout->planner, layout->rules) && places_pairs(layout))
		for (size_t i = 0; i < layout->request.count; i++)
			review_segment(layout, &layout->segments[i]);
	if (layout->rules->markers)
		check_markers_fit(layout);
	if (traits & TRAFFIC_SLICED)
		check_slice_is_carried(layout);
	if (traits & (TRAFFIC_TRANSPORT_FLOW | TRAFFIC_SERVICE_FLOW))
		check_triples(layout);
	return traits & (TRAFFIC_SLICED | TRAFFIC_TRANSPORT_FLOW) ? check_readers(layout) : 0;
}

void shortfall_of_plain_paths(const struct planner *planner)
{
	if (planner->labelled)
		return;
	if (planner->traits & TRAFFIC_SLICED)
		view_warn(&planner->view,
			  "the slice is not carried beyond this router: paths get no pair");
	if (planner->traits & (TRAFFIC_TRANSPORT_FLOW | TRAFFIC_SERVICE_FLOW))
		view_warn(&planner->view, "the Flow-ID is left out: paths go out as written");
}
