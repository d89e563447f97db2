/*
 * Routes that lead to BGP next hops. The endpoints of the lowest rank that can be reached share the
 * traffic. The route names only addresses and colors, so no change of path or policy touches it.
 */
#include <sys/param.h>

#include "base/digest.h"
#include "rib/plan/journey.h"

/* The weight that the lists of one endpoint have together. */
#define ENDPOINT_WEIGHT (1U << 24)

/* A default route would make every next hop seem reachable. */
#define ROUTE_LENGTH_MIN 1

/* True if `journey->plan` now forwards to the endpoint; or -ENOMEM. */
static int reach(struct journey *journey, const struct endpoint_config *endpoint)
{
	struct planner *planner = &journey->planner;
	size_t endpoint_count = journey->endpoint_count;
	size_t label_count = planner->service_label_count;
	bool was_guarding = planner->guards_labels;
	struct ip_prefix match;

	if (journey->endpoint_lookups++ >= ENDPOINT_LOOKUPS_MAX ||
	    exposed_by_endpoint(planner, &journey->owed, endpoint))
		return false;
	if (endpoint->service_label != ABSENT && endpoint->service_label != LABEL_IMPLICIT_NULL)
		planner->service_labels[planner->service_label_count++] = endpoint->service_label;
	planner->guards_labels = true;

	int ret = journey_try_colors(journey, endpoint);

	if (ret == NOT_USABLE)
		ret = journey_follow_route(journey, &endpoint->address, ROUTE_LENGTH_MIN, &match);
	planner->guards_labels = was_guarding;
	journey->endpoint_count = endpoint_count;
	planner->service_label_count = label_count;
	return ret < 0 ? ret : ret == SETTLED && journey->plan->verdict == PLAN_FORWARD;
}

/* Each endpoint gets an equal share, and its flows stay with it when another endpoint goes. */
static void give_equal_share(struct plan *plan, const struct endpoint_config *endpoint)
{
	uint64_t total = 0;

	for (size_t i = 0; i < plan->list_count; i++)
		total += plan->lists[i].weight;
	for (size_t i = 0; i < plan->list_count; i++) {
		struct plan_list *list = &plan->lists[i];

		list->key = digest_bytes(list->key, &endpoint->address, sizeof(endpoint->address));
		list->weight = MAX((uint64_t)list->weight * ENDPOINT_WEIGHT / total, 1);
	}
}

static int add_endpoint(struct plan *plan, struct plan *found)
{
	if (plan->list_count + found->list_count > GROUP_MEMBERS_MAX)
		return 0;
	if (plan->list_count == 0) {
		plan->verdict = PLAN_FORWARD;
		plan->policy = found->policy;
		plan->candidate = found->candidate;
	}
	return plan_take_lists(plan, found);
}

int journey_follow_endpoints(struct journey *journey, const struct endpoint_list *endpoints)
{
	struct plan *plan = journey->plan;
	bool must_drop = false;
	int ret = 0;

	for (size_t i = 0; ret >= 0 && i < endpoints->count; i++) {
		const struct endpoint_config *endpoint = &endpoints->items[i];
		struct plan found = {.verdict = PLAN_NO_PATH};

		if ((plan->list_count > 0 || must_drop) && endpoint->rank != endpoint[-1].rank)
			break;
		journey->plan = &found;
		ret = reach(journey, endpoint);
		/* RFC 9256 section 8.2: the traffic of such a policy must take no other path. */
		must_drop |= found.verdict == PLAN_POLICY_INVALID;
		if (ret > 0 && endpoints->count > 1)
			give_equal_share(&found, endpoint);
		if (ret > 0)
			ret = add_endpoint(plan, &found);
		plan_free(&found);
	}
	journey->plan = plan;
	if (ret >= 0 && plan->list_count == 0)
		plan->verdict = must_drop ? PLAN_POLICY_INVALID : PLAN_UNREACHABLE;
	return ret < 0 ? ret : SETTLED;
}
