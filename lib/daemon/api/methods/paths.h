/* The members of an ECMP group: the share that each should get, beside what it has carried. */
#pragma once

#include "daemon/commit/router.h"
#include "rib/plan/standby.h"

struct member {
	size_t list_index;
	size_t path_index;
	const struct plan_list *list;
	const struct plan_path *path;
	bool up;
	bool silent;  /* it is up, but gets traffic only if no other path answers */
	double share; /* of the flows, from 0 to 1, with the next hops as they are now */
	struct traffic traffic;
	struct traffic cleared; /* how much of that came before counters.clear */
};

/*
 * The plan that the workers follow now. While its next hops are all silent and a standby has one
 * that answers, the lists up to that standby's are added, and the plan names its candidate.
 */
int paths_plan(const struct router *router, const struct plan_subject *subject, struct plan *plan);

typedef void member_visitor(void *context, const struct member *member);

void paths_visit(const struct router *router, const struct plan *plan, member_visitor *visit,
		 void *context);

/* Write `action` and `paths`. */
void paths_write(const struct router *router, const struct plan *plan, struct json_writer *w);
