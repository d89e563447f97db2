#include "rib/plan/layout.h"

#include <errno.h>
#include <string.h>

#include "rib/plan/shortfall.h"

static struct segment *add_segment(struct layout *layout, uint32_t label, struct routers start)
{
	struct segment *segment = &layout->segments[layout->request.count++];

	*segment = (struct segment){.label = label, .start = start, .sent = true};
	return segment;
}

/*
 * The last label of `out` stands for the first segment. Any above it, such as a repair path, are
 * segments of their own, in the label space of the next hop. If the path names that router, every
 * label is looked up from there, since a repair may also take the segment's place altogether.
 */
static void add_first_segment(struct layout *layout, const struct plan_path *path)
{
	const struct view *view = &layout->planner->view;
	const struct routers here = {1, &layout->planner->router->name};
	uint32_t label = layout->list->config->segments[layout->list->first];
	const struct sid_config *sid = segment_find(view, here, label);
	struct routers at = {path->neighbor != NULL, &path->neighbor};

	if (path->out_count == 0) {
		struct segment *segment = add_segment(layout, label, here);

		segment->sid = sid;
		segment->sent = false;
	}
	for (size_t i = 0; i < path->out_count; i++) {
		struct segment *segment =
			add_segment(layout, path->out[i], at.count > 0 ? at : here);

		segment->starts_here = at.count == 0;
		if (i + 1 < path->out_count || sid == NULL || path->neighbor != NULL) {
			segment->sid = segment_find(view, at, segment->label);
			layout->known_by_out = true;
		}
		if (i + 1 == path->out_count && segment->sid == NULL)
			segment->sid = sid;
		at = segment->sid != NULL ? segment_end(segment) : (struct routers){0};
	}
}

static void add_later_segments(struct layout *layout)
{
	const struct segment_list *config = layout->list->config;
	struct segment *last = &layout->segments[layout->request.count - 1];

	for (size_t i = layout->list->first + 1; i < config->count; i++) {
		uint32_t label = config->segments[i];

		if (label == SEGMENT_ELP) {
			last->marked = true;
		} else if (label != LABEL_IMPLICIT_NULL) {
			/* After an unknown label in `out`, nobody knows where the packet is. */
			bool lost = last->sid == NULL && last->starts_here;

			last = add_segment(layout, label,
					   lost ? (struct routers){0} : segment_end(last));
			last->sid = segment_find(&layout->planner->view, last->start, label);
		}
	}
}

/*
 * A pair under a segment that is not sent would be on top of the stack. That is done only for
 * sliced traffic, whose EL carries the slice.
 */
static bool allows_pair(const struct layout *layout, const struct segment *segment)
{
	if (!segment->sent && !(layout->planner->traits & TRAFFIC_SLICED))
		return false;
	if (layout->rules->markers)
		return segment->marked && segment->elc.state != INCAPABLE;
	return segment->elc.state == CAPABLE;
}

/*
 * Whether the segment's readers can affect the placement. If not, they are not looked up, and the
 * plan then does not depend on the topology or on their ERLDs.
 */
static bool readers_matter(const struct layout *layout, const struct placement_segment *input)
{
	const struct list_rules *rules = layout->rules;

	if (layout->request.transport_triple)
		return true;
	if (rules->markers || placement_searches(rules->strategy))
		return input->balance;
	return rules->strategy == PLACEMENT_RFC8662;
}

struct census {
	struct layout *layout;
	struct placement_segment *input;
};

double layout_fork_weight(const struct layout *layout, const struct reader *reader)
{
	return layout->planner->traits & TRAFFIC_SLICED ? 1 : reader->fork_weight;
}

static void count_reader(void *context, const struct reader *reader)
{
	const struct census *census = context;
	const struct layout *layout = census->layout;
	bool weighs_forks = layout->rules->strategy == PLACEMENT_BALANCED;

	if (reader->node == NULL) {
		shortfall_unknown_node(layout, reader->name);
		return;
	}
	reach_add(&census->input->erld, reader->node->erld,
		  weighs_forks ? layout_fork_weight(layout, reader) : 1);
	if (layout->request.transport_triple)
		reach_add(&census->input->frld, reader->node->frld, 1);
}

/*
 * Count the readers from the totals of their span. The plan then depends on those alone, and not on
 * each router's entry, which is what keeps a change cheap where paths are many.
 */
static int count_span(const struct layout *layout, const struct segment *segment,
		      struct placement_segment *input)
{
	bool weighs_forks = layout->rules->strategy == PLACEMENT_BALANCED &&
			    !(layout->planner->traits & TRAFFIC_SLICED);
	const struct span *span;
	int ret = segment_span(&layout->planner->view, segment,
			       weighs_forks ? SPAN_FORKS : SPAN_READERS, &span);
	double erld_total = 0, frld_total = 0;

	if (ret < 0)
		return ret;
	for (int depth = STACK_IMPOSE_MAX; depth >= 0; depth--) {
		erld_total +=
			weighs_forks ? span->census.fork_shares[depth] : span->census.erlds[depth];
		frld_total += span->census.frlds[depth];
		input->erld.weights[depth] = erld_total;
		input->frld.weights[depth] = frld_total;
	}
	if (span->source != NULL && !segment->starts_here) {
		reach_add(&input->erld, span->source->depths.erld,
			  !weighs_forks || span->source->is_fork);
		reach_add(&input->frld, span->source->depths.frld, 1);
	}
	return 0;
}

static int describe_segment(struct layout *layout, size_t index)
{
	const struct planner *planner = layout->planner;
	struct segment *segment = &layout->segments[index];
	struct placement_segment *input = &layout->request.segments[index];

	segment->elc = segment_capability(&planner->view, segment->sid, CAPABILITY_ELC);
	segment->flc.state = CAPABILITY_NO_FLAG;
	if (planner->traits & (TRAFFIC_TRANSPORT_FLOW | TRAFFIC_SERVICE_FLOW))
		segment->flc = segment_capability(&planner->view, segment->sid, CAPABILITY_FLC);
	*input = (struct placement_segment){
		.pair_allowed = allows_pair(layout, segment),
		/* RFC 9714 section 3: a triple is never on top. */
		.triple_allowed = segment->sent && segment->flc.state == CAPABLE,
		.balance = (planner->traits & TRAFFIC_SLICED) || segment_needs_balancing(segment),
	};
	if (layout->rules->strategy == PLACEMENT_BALANCED && !input->balance)
		input->balance = segment_may_fork(&planner->view, segment);
	if (!readers_matter(layout, input))
		return 0;

	int ret = count_span(layout, segment, input);

	if (ret != -ENOENT)
		return ret;
	return segment_visit_readers(&planner->view, segment, count_reader,
				     &(struct census){layout, input});
}

int layout_place(struct layout *layout)
{
	const struct planner *planner = layout->planner;
	struct placement_request *request = &layout->request;

	request->strategy = layout->rules->strategy;
	request->markers = layout->rules->markers;
	request->room = planner->router->msd - layout->needs.depth;
	request->transport_triple = planner->traits & TRAFFIC_TRANSPORT_FLOW;
	for (size_t i = 0; i < request->count; i++) {
		int ret = describe_segment(layout, i);

		if (ret < 0)
			return ret;
	}
	request->service_triple = (planner->traits & TRAFFIC_SERVICE_FLOW) &&
				  planner_has_service_label(planner) &&
				  layout->segments[request->count - 1].flc.state == CAPABLE;
	layout->placement = placement_decide(request);
	return 0;
}

int layout_make(const struct planner *planner, const struct list_rules *rules,
		const struct plan_list *list, const struct plan_path *path, struct layout *layout)
{
	layout->planner = planner;
	layout->rules = rules;
	layout->list = list;
	layout->needs = list_stack_needs(planner, rules, list, path);
	layout->known_by_out = false;
	layout->request.count = 0;
	add_first_segment(layout, path);
	add_later_segments(layout);
	return layout_place(layout);
}

static void push(struct stack *stack, enum stack_role role, uint32_t label)
{
	stack->entries[stack->depth++] = (struct stack_entry){label, role};
}

static void push_triple(struct stack *stack, enum stack_role flow)
{
	push(stack, ROLE_EXTENSION, LABEL_EXTENSION);
	push(stack, ROLE_FLOW_INDICATOR, LABEL_FLOW_ID_INDICATOR);
	push(stack, flow, 0);
}

static void push_service_labels(const struct planner *planner, struct stack *stack)
{
	for (size_t i = planner->service_label_count; i-- > 0;)
		push(stack, ROLE_LABEL, planner->service_labels[i]);
	if (planner->traits & TRAFFIC_SERVICE_LABEL)
		push(stack, ROLE_SERVICE_LABEL, 0);
}

void layout_write_stack(const struct layout *layout, struct stack *stack, size_t *origins)
{
	size_t count = layout->request.count;
	unsigned int noted = 0;

	*stack = (struct stack){0};
	for (size_t i = 0; i < count; i++) {
		if (layout->segments[i].sent)
			push(stack, ROLE_LABEL, layout->segments[i].label);
		if (layout->placement.pairs & position_bit(i)) {
			push(stack, ROLE_ELI, LABEL_ELI);
			push(stack, ROLE_ENTROPY, 0);
		}
		if (layout->placement.triples & position_bit(i))
			push_triple(stack, ROLE_TRANSPORT_FLOW);
		while (origins != NULL && noted < stack->depth)
			origins[noted++] = i;
	}
	if (layout->needs.explicit_null != ABSENT)
		push(stack, ROLE_LABEL, layout->needs.explicit_null);
	push_service_labels(layout->planner, stack);
	if (layout->placement.service_triple)
		push_triple(stack, ROLE_SERVICE_FLOW);
	while (origins != NULL && noted < stack->depth)
		origins[noted++] = count;
}

static void write_plain_stacks(const struct planner *planner, struct plan_list *list)
{
	for (size_t i = 0; i < list->path_count; i++) {
		struct plan_path *path = &list->paths[i];

		for (size_t j = 0; j < path->out_count; j++)
			push(&path->stack, ROLE_LABEL, path->out[j]);
		push_service_labels(planner, &path->stack);
	}
	shortfall_of_plain_paths(planner);
}

/*
 * Reuse the previous path's stack if possible. The paths of a list mostly have the same `out`, or
 * differ only in the label that each next hop's SRGB gives to the first segment.
 */
static bool copy_stack(const struct layout *layout, const struct plan_path *model,
		       struct plan_path *path)
{
	size_t count = path->out_count;

	if (count != model->out_count || path->neighbor != NULL || model->neighbor != NULL)
		return false;
	if (count == 0 || memcmp(path->out, model->out, count * sizeof(*path->out)) == 0) {
		path->stack = model->stack;
		return true;
	}
	if (layout->known_by_out || path->out[0] < LABEL_UNRESERVED_MIN ||
	    model->out[0] < LABEL_UNRESERVED_MIN)
		return false;
	path->stack = model->stack;
	path->stack.entries[0].label = path->out[0];
	return true;
}

int layout_list(const struct planner *planner, const struct list_rules *rules,
		struct plan_list *list)
{
	struct layout layout;

	if (list->config == NULL) {
		write_plain_stacks(planner, list);
		return 0;
	}
	for (size_t i = 0; i < list->path_count; i++) {
		struct plan_path *path = &list->paths[i];

		if (i > 0 && copy_stack(&layout, path - 1, path))
			continue;

		int ret = layout_make(planner, rules, list, path, &layout);

		if (ret == 0)
			ret = shortfall_of_layout(&layout);
		if (ret < 0)
			return ret;
		layout_write_stack(&layout, &path->stack, NULL);
	}
	return 0;
}
