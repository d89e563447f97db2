/* From a segment list, or plain paths, to next hops (RFC 9256 sections 5.1 and 8.3). */
#pragma once

#include "rib/plan/planner.h"

enum list_state {
	LIST_VALID,
	LIST_ENDS_HERE, /* valid too: nothing but implicit null and `local` labels */
	LIST_EMPTY,
	LIST_NO_WEIGHT,
	LIST_UNRESOLVED,
	LIST_OVER_MSD,
	LIST_DOWN,
};

/* The labels of a stack before any pair or triple. */
struct stack_needs {
	unsigned int depth;
	uint32_t explicit_null; /* that ENLP adds, or ABSENT */
};

#define LIST_TEXT_SIZE 160

bool list_has_markers(const struct segment_list *config);

/* "<16003, ELP, 16009>", cut short if it is long. Returns `text`. */
char *list_format(const struct segment_list *config, char text[LIST_TEXT_SIZE]);

/*
 * Give `list` its paths, all but their stacks. `lists` are the candidate's, and `index` picks one.
 * These return an enum list_state or -ENOMEM. Only a LIST_VALID list has `paths` to free.
 */
int list_resolve(const struct planner *planner, const struct list_rules *rules,
		 const struct segment_list *lists, size_t count, size_t index,
		 struct plan_list *list);
int list_resolve_paths(const struct planner *planner, const struct list_rules *rules,
		       const struct path_list *paths, struct plan_list *list);

/* What list_resolve() found, in a few words. Returns `text`. */
char *list_state_describe(const struct planner *planner, const struct plan_list *list,
			  enum list_state state, char text[LIST_TEXT_SIZE]);

struct stack_needs list_stack_needs(const struct planner *planner, const struct list_rules *rules,
				    const struct plan_list *list, const struct plan_path *path);

/* Warn, after the names of the policy and the list. */
PRINTF_LIKE(4, 5)
void list_warn(const struct planner *planner, const struct list_rules *rules,
	       const struct plan_list *list, const char *format, ...);
