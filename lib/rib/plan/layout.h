/* One outgoing stack: what is known of its segments, and where its pairs and triples go. */
#pragma once

#include "rib/placement/placement.h"
#include "rib/plan/list.h"
#include "rib/plan/segment.h"

struct layout {
	const struct planner *planner;
	const struct list_rules *rules;
	const struct plan_list *list;
	struct stack_needs needs;
	bool known_by_out; /* the meaning of a segment was taken from a label in `out` */
	struct segment segments[PLACEMENT_SEGMENTS_MAX]; /* as many as the request has */
	struct placement_request request;
	struct placement placement;
};

/* `list` has segments, and `path` is one of its paths. Returns 0 or -ENOMEM. */
int layout_make(const struct planner *planner, const struct list_rules *rules,
		const struct plan_list *list, const struct plan_path *path, struct layout *layout);

/* `origins`, unless it is NULL, gets for each entry the segment that it is or is under. */
void layout_write_stack(const struct layout *layout, struct stack *stack, size_t *origins);

/* Give every path of a valid list its stack, and warn of what falls short. 0 or -ENOMEM. */
int layout_list(const struct planner *planner, const struct list_rules *rules,
		struct plan_list *list);
