#include "rib/plan/exposure.h"

#include <string.h>

#include "rib/plan/connected.h"
#include "rib/plan/segment.h"

static bool is_owner(const struct owed_label *owed, const struct ip_address *address)
{
	return memcmp(owed->owner, address, sizeof(*address)) == 0;
}

/* The path of a shorter prefix ends wherever that prefix was announced. */
unsigned int exposure_shortest_route(const struct planner *planner,
				     const struct ip_address *address)
{
	return planner->guards_labels && planner_has_service_label(planner)
		       ? ip_family_bits(address->family)
		       : 0;
}

static bool has_unlabelled_path(const struct path_list *paths)
{
	for (size_t i = 0; i < paths->count; i++)
		if (paths->paths[i].out_count == 0)
			return true;
	return false;
}

/* A policy with no endpoint, or the null one, is taken on trust, as a route's own segments are. */
static bool names_other_endpoint(const struct view *view, const struct owed_label *owed,
				 const char *name)
{
	const struct policy_config *policy = view_find(view, TABLE_POLICIES, KEY_OF_NAME(name));

	if (policy == NULL || !policy->has_endpoint)
		return false;

	const struct ip_address null = {.family = policy->endpoint.family};

	return !is_owner(owed, &policy->endpoint) &&
	       memcmp(&policy->endpoint, &null, sizeof(null)) != 0;
}

bool exposed_by_route(const struct planner *planner, const struct owed_label *owed,
		      const struct steering *steering)
{
	if (owed->owner == NULL)
		return false;
	switch (steering->kind) {
	case STEER_PATHS:
		/* An IGP gives such a path to a prefix with no SID. A typed one means the last hop.
		 */
		return !owed->route_is_static && has_unlabelled_path(&steering->paths);
	case STEER_POLICY:
		return planner->guards_labels &&
		       names_other_endpoint(&planner->view, owed, steering->policy);
	case STEER_COLOR:
		return planner->guards_labels && !is_owner(owed, &steering->endpoint);
	default:
		return false;
	}
}

/*
 * With a label of its own the endpoint carries the packet on, and with implicit null it says that
 * it is the owner. An unlabelled BGP route says neither, even if it comes from a neighbour.
 */
bool exposed_by_endpoint(const struct planner *planner, const struct owed_label *owed,
			 const struct endpoint_config *endpoint)
{
	if (owed->owner == NULL || endpoint->service_label != ABSENT ||
	    is_owner(owed, &endpoint->address))
		return false;
	return !owed->route_is_static ||
	       connected_find(&planner->view, &endpoint->address).port == NULL;
}

/* An explicit null means the same to every router. */
bool exposure_limits_colors(const struct planner *planner)
{
	size_t count = planner->service_label_count;
	bool is_private = (planner->traits & TRAFFIC_SERVICE_LABEL) &&
			  !(planner->traits & TRAFFIC_NULL_LABEL);

	for (size_t i = 0; i < count; i++)
		is_private |= planner->service_labels[i] >= LABEL_UNRESERVED_MIN;
	return planner->guards_labels && is_private;
}

/* The one router at which a list ends according to `sids`, or NULL. */
static const char *last_router(const struct view *view, const struct segment_list *list)
{
	struct routers at = {1, &model_router(view->model)->name};

	for (size_t i = 0; i < list->count; i++) {
		struct segment segment = {.label = list->segments[i], .start = at};

		if (segment.label == SEGMENT_ELP)
			continue;
		segment.sid = segment_find(view, at, segment.label);
		at = segment_end(&segment);
	}
	return at.count == 1 ? at.names[0] : NULL;
}

static const char *router_with(const struct view *view, const struct ip_address *address)
{
	struct ip_prefix host = ip_prefix_of(address, ip_family_bits(address->family));
	const struct route_config *route = view_find(view, TABLE_ROUTES, KEY_OF(host));

	if (route == NULL || route->steering->kind != STEER_SEGMENTS ||
	    route->service_label != ABSENT)
		return NULL;
	return last_router(view, &route->steering->segments);
}

static bool candidate_ends_at(const struct view *view, const struct candidate_config *candidate,
			      const char *router)
{
	for (size_t i = 0; i < candidate->list_count; i++) {
		const char *last = last_router(view, &candidate->lists[i]);

		if (last == NULL || strcmp(last, router) != 0)
			return false;
	}
	return true;
}

int policy_ends_at(const struct view *view, const struct policy_config *policy,
		   const struct ip_address *address)
{
	const char *router = router_with(view, address);
	struct contest contest;

	if (router == NULL)
		return false;

	int ret = contest_open(view, policy, &contest);
	bool ends_there = contest.count > 0;

	for (size_t i = 0; ends_there && i < contest.count; i++)
		ends_there = candidate_ends_at(view, contest.contenders[i].candidate, router);
	contest_close(&contest);
	return ret < 0 ? ret : ends_there;
}
