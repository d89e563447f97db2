/*
 * Routes that lead to BGP next hops. The endpoints of the lowest rank that can be reached share the
 * traffic. The route names only addresses and colors, so no change of path or policy touches it.
 */
#include <sys/param.h>

#include "base/digest.h"
#include "rib/plan/connected.h"
#include "rib/plan/journey.h"

/* The weight that the lists of one endpoint have together. */
#define ENDPOINT_WEIGHT (1U << 24)

/*
 * A default route would make every next hop seem reachable. A service label means something only
 * to the endpoint, so it needs a path that ends exactly there: a host route (RFC 4364 section 5).
 */
static unsigned int shortest_usable_route(const struct planner *planner, enum ip_family family)
{
	return planner_has_service_label(planner) ? ip_family_bits(family) : 1;
}

/*
 * Plain IP would hand a service label to the next router, where it may lead into another VRF. An
 * IGP's route has bare `paths` if its prefix has no SID. A static one may mean the last hop.
 */
static bool is_plain_ip_route(const struct view *view, const struct ip_prefix *prefix)
{
	const struct route_config *route = view_find(view, TABLE_ROUTES, KEY_OF(*prefix));

	if (route == NULL || route->steering->kind != STEER_PATHS || route->service_label != ABSENT)
		return false;

	const char *source = model_source_of(view->model, TABLE_ROUTES, KEY_OF(*prefix));

	if (strcmp(source, SOURCE_STATIC) == 0 || strcmp(source, SOURCE_LIVE) == 0)
		return false;
	for (size_t i = 0; i < route->steering->paths.count; i++)
		if (route->steering->paths.paths[i].out_count == 0)
			return true;
	return false;
}

/*
 * The same holds of an unlabelled BGP route to the endpoint: its path ends at its own next hop.
 * A neighbour is trusted, since that is how a labelled route with implicit null looks.
 */
static bool exposes_label(const struct journey *journey, const struct endpoint_config *endpoint)
{
	return journey->label_is_owed && endpoint->service_label == ABSENT &&
	       journey->planner.service_label_count == journey->labels_to_endpoint &&
	       connected_find(&journey->planner.view, &endpoint->address).port == NULL;
}

static int follow_route_to(struct journey *journey, const struct ip_address *address)
{
	const struct planner *planner = &journey->planner;
	bool label_was_owed = journey->label_is_owed;
	size_t labels_before = journey->labels_to_endpoint;
	struct ip_prefix match;

	journey->label_is_owed = planner_has_service_label(planner);
	journey->labels_to_endpoint = planner->service_label_count;

	int ret = journey_follow_route(journey, address,
				       shortest_usable_route(planner, address->family), &match);

	if (ret == SETTLED && journey->label_is_owed && is_plain_ip_route(&planner->view, &match))
		ret = NOT_USABLE;
	journey->label_is_owed = label_was_owed;
	journey->labels_to_endpoint = labels_before;
	return ret;
}

/* True if `journey->plan` now forwards to the endpoint; or -ENOMEM. */
static int reach(struct journey *journey, const struct endpoint_config *endpoint)
{
	struct planner *planner = &journey->planner;
	size_t endpoint_count = journey->endpoint_count;
	size_t label_count = planner->service_label_count;

	if (journey->endpoint_lookups++ >= ENDPOINT_LOOKUPS_MAX || exposes_label(journey, endpoint))
		return false;
	if (endpoint->service_label != ABSENT)
		planner->service_labels[planner->service_label_count++] = endpoint->service_label;

	int ret = journey_try_colors(journey, endpoint);

	if (ret == NOT_USABLE)
		ret = follow_route_to(journey, &endpoint->address);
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
