/*
 * Each tier is the plan that would be made if the next hops of all earlier tiers were down. So it
 * follows every rule that a new plan would: the next candidate, a lower color, the host route to
 * the endpoint, or the next best BGP next hop. Flows then stay where they are when that plan comes.
 */
#include "rib/plan/standby.h"

#include <string.h>

/* A view in which the next hops that a plan uses so far count as down. */
struct outage {
	const struct view *real;
	const struct plan *plan;
};

static bool plan_uses(const struct plan *plan, const char *via)
{
	for (const struct plan_list *list = plan->lists; list < plan->lists + plan->list_count;
	     list++)
		for (size_t i = 0; i < list->path_count; i++)
			if (strcmp(list->paths[i].choice.via, via) == 0)
				return true;
	return false;
}

static void outage_read(void *context, unsigned int topic, struct key key)
{
	view_report(((const struct outage *)context)->real, topic, key);
}

static bool outage_any_up(void *context, const struct path_choice *paths, size_t count)
{
	const struct outage *outage = context;
	struct path_choice survivors[GROUP_MEMBERS_MAX];
	size_t survivor_count = 0;

	for (size_t i = 0; i < count; i++)
		if (!plan_uses(outage->plan, paths[i].via))
			survivors[survivor_count++] = paths[i];
	return survivor_count > 0 && view_any_up(outage->real, survivors, survivor_count);
}

int plan_active(const struct view *view, const struct plan_subject *subject, struct plan *plan)
{
	return subject->steering != NULL
		       ? plan_steering(view, subject->steering, subject->traits, plan)
		       : plan_label(view, subject->label, subject->traits, plan);
}

/* Plain paths and segment lists have their backups within the one list. */
static bool may_have_standby(const struct plan_subject *subject, const struct plan *plan)
{
	if (plan->verdict != PLAN_FORWARD)
		return false;
	if (subject->steering == NULL)
		return plan->policy != NULL;
	return subject->steering->kind != STEER_SEGMENTS && subject->steering->kind != STEER_PATHS;
}

int plan_with_standby(const struct view *view, const struct plan_subject *subject,
		      struct plan *plan)
{
	struct outage outage = {view, plan};
	const struct view failed = {
		.model = view->model,
		.topology = view->topology,
		.read = outage_read,
		.any_up = outage_any_up,
		.context = &outage,
		.for_standby = true,
		.supposes_outage = true,
	};
	int ret = plan_active(view, subject, plan);
	bool more = ret == 0 && may_have_standby(subject, plan);

	for (unsigned int tier = 1; more && ret == 0 && tier < PLAN_TIERS_MAX; tier++) {
		struct plan standby;

		ret = plan_active(&failed, subject, &standby);
		more = ret == 0 && standby.verdict == PLAN_FORWARD &&
		       plan->list_count + standby.list_count <= GROUP_MEMBERS_MAX;
		for (size_t i = 0; more && i < standby.list_count; i++) {
			standby.lists[i].tier = tier;
			standby.lists[i].policy = standby.policy;
			standby.lists[i].candidate = standby.candidate;
		}
		if (more)
			ret = plan_take_lists(plan, &standby);
		plan_free(&standby);
	}
	return ret;
}
