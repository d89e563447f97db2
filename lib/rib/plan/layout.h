/*
 * A layout is the working state for one outgoing stack. It looks up what each segment means and who
 * reads it, turns that into a placement request, and keeps the answer. It lives on the caller's
 * stack, and the planner and `explain` both use it.
 */
#pragma once

#include "rib/placement/placement.h"
#include "rib/plan/list.h"
#include "rib/plan/segment.h"

struct layout {
	const struct planner *planner;
	const struct list_rules *rules;
	const struct plan_list *list;
	struct stack_needs needs;
	bool known_by_out; /* some segment was identified by a label of the path's `out` */
	struct segment segments[PLACEMENT_SEGMENTS_MAX]; /* as many as the request has */
	struct placement_request request;
	struct placement placement;
};

/* `list` must be a segment list, and `path` one of its paths. Returns 0 or -ENOMEM. */
int layout_make(const struct planner *planner, const struct list_rules *rules,
		const struct plan_list *list, const struct plan_path *path, struct layout *layout);

/*
 * The second half of layout_make(), for a caller that has set `planner`, `rules`, `needs`,
 * `segments` and `request.count` itself. The view must take no warnings.
 */
int layout_place(struct layout *layout);

/* How much it matters that the reader finds an EL. Sliced traffic needs one at every hop. */
double layout_fork_weight(const struct layout *layout, const struct reader *reader);

/*
 * Write out the labels. Unless `origins` is NULL, it gets for each entry the index of the segment
 * that the entry is or follows, or the number of segments for what lies under them all.
 */
void layout_write_stack(const struct layout *layout, struct stack *stack, size_t *origins);

/* Give every path of a valid list its stack, and warn of what a stack lacks. 0 or -ENOMEM. */
int layout_list(const struct planner *planner, const struct list_rules *rules,
		struct plan_list *list);
