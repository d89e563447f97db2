/* Choosing the active candidate (RFC 9256 section 2.9) and the owner of a binding SID. */
#pragma once

#include "rib/plan/list.h"

/* The Color-Only bits (RFC 9256 section 8.8.1). The value 3 acts as 0 (RFC 9830 section 3). */
#define COLOR_ONLY_NULL_ENDPOINT 1
#define COLOR_ONLY_ANY_ENDPOINT 2

/* Entries of `policies`, in the order of their names. */
struct policy_set {
	size_t count;
	const struct policy_config **members;
	struct buffer storage;
};

/* A candidate path, with the entry of `policies` that holds it. */
struct contender {
	const struct policy_config *policy;
	const struct candidate_config *candidate;
};

/* One SR Policy: the entries of one color and endpoint, with their candidates, best first. */
struct contest {
	struct policy_set policies;
	size_t count;
	struct contender *contenders;
};

/* What selection finds out about an SR Policy besides its plan. */
struct standing {
	bool drops; /* it is invalid and drops its traffic (RFC 9256 section 8.2) */
	uint32_t bsid;
};

/* These return 0 or -ENOMEM. Free the set or the contest either way. */
int policy_set_find(const struct view *view, enum policy_index index, struct key key,
		    struct policy_set *set);
void policy_set_free(struct policy_set *set);
int contest_open(const struct view *view, const struct policy_config *policy,
		 struct contest *contest);
void contest_close(struct contest *contest);

/* How many of the result of model_policies_of_color() have an endpoint below this one. */
size_t policies_below(const struct policy_config *const *policies, size_t count,
		      struct ip_address endpoint);

/*
 * A search for any endpoint goes through the policies of a color in order. It depends on those that
 * it tries, and on there being no others in the *gaps* between them. A gap is named by the endpoint
 * below it, which is the null one for the first gap of a family.
 *
 * This finds the gap that a new policy has filled. Returns 0 or -ENOMEM.
 */
int policy_gap(const struct model *model, const struct policy_config *policy,
	       struct color_endpoint *gap);

/* Whether two entries are parts of one SR Policy. */
bool policy_is_peer(const struct policy_config *a, const struct policy_config *b);

/* The first rule by which `winner` ranks above `loser`. */
const char *contender_advantage(const struct contender *winner, const struct contender *loser);

struct list_rules policy_rules(const struct planner *planner, const struct contender *contender);

/*
 * Select the active candidate of the SR Policy that `policy` is part of. `plan` must be empty. Its
 * verdict becomes PLAN_FORWARD, PLAN_LOCAL or PLAN_POLICY_INVALID, and its paths have no stacks
 * yet. Returns 0 or -ENOMEM.
 */
int policy_select(const struct planner *planner, const struct policy_config *policy,
		  struct plan *plan, struct standing *standing);

/* Give the paths of a selected plan their stacks. */
int policy_lay_out(const struct planner *planner, struct plan *plan);

/*
 * Find the owner of a BSID: of the policies that now want `label`, the first by name. Its selection
 * is left in `plan`. If no policy wants the label, `*owner` is NULL and the verdict is
 * PLAN_UNBOUND. If `stop` is not NULL and no earlier policy wants the label, `*owner` is `stop`.
 */
int policy_bsid_owner(const struct planner *planner, uint32_t label,
		      const struct policy_config *stop, struct plan *plan,
		      const struct policy_config **owner);

/*
 * Returns 0 if `policy` gets the BSID that it wants, or 1 if something else has it, which `holder`
 * then describes. It can also return -ENOMEM.
 */
int policy_bsid_conflict(const struct planner *planner, const struct policy_config *policy,
			 uint32_t bsid, char *holder, size_t size);
