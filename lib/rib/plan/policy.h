/* Choosing the active candidate (RFC 9256 section 2.9) and the owner of a binding SID. */
#pragma once

#include "rib/plan/list.h"

/* The CO bits (RFC 9256 section 8.8.1). The fourth value acts as the first (RFC 9830 section 3). */
#define COLOR_ONLY_NULL_ENDPOINT 1
#define COLOR_ONLY_ANY_ENDPOINT 2

/* Entries of `policies`, in the order of their names. */
struct policy_set {
	size_t count;
	const struct policy_config **members;
	struct buffer storage;
};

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

/* How an SR Policy stands, beside its plan. */
struct standing {
	bool drops; /* it is invalid, and keeps its traffic all the same (RFC 9256 section 8.2) */
	uint32_t bsid;
};

/* These return 0 or -ENOMEM. Free the set or the contest either way. */
int policy_set_find(const struct view *view, enum policy_index index, struct key key,
		    struct policy_set *set);
void policy_set_free(struct policy_set *set);
int contest_open(const struct view *view, const struct policy_config *policy,
		 struct contest *contest);
void contest_close(struct contest *contest);

/* Whether two entries are parts of one SR Policy. */
bool policy_is_peer(const struct policy_config *a, const struct policy_config *b);

/* The first rule by which `winner` ranks above `loser`. */
const char *contender_advantage(const struct contender *winner, const struct contender *loser);

struct list_rules policy_rules(const struct planner *planner, const struct contender *contender);

/*
 * Select for the SR Policy that `policy` is part of. The verdict of `plan`, which starts empty, is
 * PLAN_FORWARD, PLAN_LOCAL or PLAN_POLICY_INVALID; its paths have no stacks yet. 0 or -ENOMEM.
 */
int policy_select(const struct planner *planner, const struct policy_config *policy,
		  struct plan *plan, struct standing *standing);

/* Give the paths of a selected plan their stacks. */
int policy_lay_out(const struct planner *planner, struct plan *plan);

/*
 * Of the policies that want `label` as their BSID now, the first by name, selected into `plan`; or
 * NULL and PLAN_UNBOUND. The search ends on reaching `stop`, unless that is NULL, and gives it.
 */
int policy_bsid_owner(const struct planner *planner, uint32_t label,
		      const struct policy_config *stop, struct plan *plan,
		      const struct policy_config **owner);

/* Who holds the BSID that `policy` wants: 0 if it does itself; 1, with a phrase; or -ENOMEM. */
int policy_bsid_conflict(const struct planner *planner, const struct policy_config *policy,
			 uint32_t bsid, char *holder, size_t size);
