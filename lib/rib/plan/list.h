/*
 * Resolves a segment list, or the plain `paths` of a route or label, to next hops, and decides
 * whether it is valid (RFC 9256 sections 5.1 and 8.3).
 */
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

/* What a stack needs before any pair or triple is added. */
struct stack_needs {
	unsigned int depth;
	uint32_t explicit_null; /* that ENLP adds, or ABSENT */
};

#define LIST_TEXT_SIZE 160

bool list_has_markers(const struct segment_list *config);

/* "<16003, ELP, 16009>", cut short if it is long. Returns `text`. */
char *list_format(const struct segment_list *config, char text[LIST_TEXT_SIZE]);

/*
 * Fill `list` with its paths, which have no stacks yet. `lists` are all the lists of the candidate,
 * and `index` says which to resolve. Both functions return an enum list_state or -ENOMEM. The
 * caller frees `list->paths` if the state is LIST_VALID.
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

/* Give a warning that begins with the policy's name and the list's segments. */
PRINTF_LIKE(4, 5)
void list_warn(const struct planner *planner, const struct list_rules *rules,
	       const struct plan_list *list, const char *format, ...);
