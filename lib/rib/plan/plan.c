/* Steering (RFC 9256 section 8): which policy, list or paths a route or a label ends up on. */
#include "rib/plan/plan.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

#include "base/digest.h"
#include "rib/model/route_key.h"
#include "rib/plan/connected.h"
#include "rib/plan/journey.h"
#include "rib/plan/layout.h"
#include "rib/plan/policy.h"

static int follow(struct journey *journey, const struct steering *steering);

void plan_truncate(struct plan *plan, size_t count)
{
	for (; plan->list_count > count; plan->list_count--) {
		free(plan->lists[plan->list_count - 1].paths);
		free(plan->lists[plan->list_count - 1].nexthop_name);
	}
}

void plan_free(struct plan *plan)
{
	plan_truncate(plan, 0);
	free(plan->lists);
	*plan = (struct plan){.verdict = PLAN_NO_PATH};
}

int plan_take_lists(struct plan *to, struct plan *from)
{
	struct plan_list *lists =
		reallocarray(to->lists, to->list_count + from->list_count, sizeof(*lists));

	if (lists == NULL)
		return -ENOMEM;
	memcpy(lists + to->list_count, from->lists, from->list_count * sizeof(*lists));
	to->lists = lists;
	to->list_count += from->list_count;
	from->list_count = 0;
	return 0;
}

static int settle(struct plan *plan, enum plan_verdict verdict)
{
	plan->verdict = verdict;
	return SETTLED;
}

/* A plan of one list: `segments` if they are given, or else `paths`. */
static int plan_one_list(const struct planner *planner, uint64_t owner,
			 const struct segment_list *segments, const struct path_list *paths,
			 struct plan *plan)
{
	struct list_rules rules = {
		.owner = owner,
		.strategy = planner->router->placement,
		.markers = segments != NULL && list_has_markers(segments),
	};

	plan->lists = calloc(1, sizeof(*plan->lists));
	if (plan->lists == NULL)
		return -ENOMEM;

	int state = segments != NULL ? list_resolve(planner, &rules, segments, 1, 0, plan->lists)
				     : list_resolve_paths(planner, &rules, paths, plan->lists);

	if (state == LIST_ENDS_HERE)
		list_warn(planner, &rules, plan->lists, "not in use: it ends at this router");
	if (state != LIST_VALID)
		return state < 0 ? state : settle(plan, PLAN_NO_PATH);
	plan->verdict = PLAN_FORWARD;
	plan->list_count = 1;
	return layout_list(planner, &rules, plan->lists);
}

/* RFC 9256 section 6.2 asks for an alert when a policy cannot have the BSID that it wants. */
static int review_bsid(const struct planner *planner, const struct policy_config *policy,
		       uint32_t bsid)
{
	char holder[PHRASE_SIZE];

	if (bsid == ABSENT || planner->view.warn == NULL || planner->traits != 0)
		return 0;

	int ret = policy_bsid_conflict(planner, policy, bsid, holder, sizeof(holder));

	if (ret > 0)
		view_warn(&planner->view, "policy \"%s\" does not get BSID %u: %s holds it",
			  policy->name, bsid, holder);
	return ret < 0 ? ret : 0;
}

int journey_try_policy(struct journey *journey, const struct policy_config *policy)
{
	const struct planner *planner = &journey->planner;
	struct plan *plan = journey->plan;
	struct standing standing;
	int ret = policy_select(planner, policy, plan, &standing);

	if (ret == 0)
		ret = review_bsid(planner, policy, standing.bsid);
	if (ret < 0)
		return ret;
	if (plan->verdict == PLAN_FORWARD)
		return policy_lay_out(planner, plan);
	if (plan->verdict == PLAN_POLICY_INVALID)
		view_warn(&planner->view, "policy \"%s\" is invalid: it has no valid candidate%s",
			  policy->name, standing.drops ? ", so its traffic is dropped" : "");
	/* The policy is invalid, or ends at this router: either way its routes fall back. */
	plan_free(plan);
	return standing.drops ? settle(plan, PLAN_POLICY_INVALID) : NOT_USABLE;
}

static int follow_connected(struct journey *journey, const struct ip_address *endpoint,
			    const char *port)
{
	struct plan *plan = journey->plan;

	if (port == NULL)
		return NOT_USABLE;

	char *neighbor = malloc(LIVE_NAME_SIZE);

	if (neighbor == NULL)
		return -ENOMEM;

	const struct path_config path = {.via = live_neighbor_name(port, endpoint, neighbor),
					 .weight = 1};
	int ret = plan_one_list(&journey->planner, digest_string(TABLE_NEXTHOPS, path.via), NULL,
				&(struct path_list){1, &path}, plan);

	if (plan->list_count > 0)
		plan->lists[0].nexthop_name = neighbor;
	else
		free(neighbor);
	return ret;
}

static int follow_match(struct journey *journey, const struct route_config *route,
			const struct ip_address *endpoint, const char *source)
{
	struct planner *planner = &journey->planner;
	size_t label_count = planner->service_label_count;
	/* A route's own label covers the earlier ones, and is owed to the endpoint that it names.
	 */
	bool is_owed = planner_has_service_label(planner) && route->service_label == ABSENT;
	const struct owed_label outer = journey->owed;
	const struct owed_label owed = {is_owed ? endpoint : NULL,
					strcmp(source, SOURCE_STATIC) == 0};

	if (route->steering->kind == STEER_LOCAL)
		return NOT_USABLE;
	if (exposed_by_route(planner, &owed, route->steering))
		return EXPOSES_LABEL;
	if (route->service_label != ABSENT)
		planner->service_labels[planner->service_label_count++] = route->service_label;
	journey->owed = owed;

	int ret = follow(journey, route->steering);

	journey->owed = outer;
	planner->service_label_count = label_count;
	/* Such a route is not in the FIB, so a shorter one is the match. */
	return ret == SETTLED && journey->plan->verdict == PLAN_UNREACHABLE ? LEADS_BACK : ret;
}

static int follow_longest_match(struct journey *journey, const struct ip_address *endpoint,
				unsigned int length_min, struct ip_prefix *match)
{
	const struct view *view = &journey->planner.view;
	const struct connected_match connected = connected_find(view, endpoint);
	int ret = NOT_USABLE;

	for (int length = ip_family_bits(endpoint->family); length >= 0; length--) {
		/* A neighbour is reached directly, however large its subnet. */
		if (length < (int)length_min && length != connected.length)
			continue;
		*match = ip_prefix_of(endpoint, length);

		const struct route_config *route = view_find(view, TABLE_ROUTES, KEY_OF(*match));
		const char *source =
			route != NULL ? model_source_of(view->model, TABLE_ROUTES, KEY_OF(*match))
				      : "";

		if (length == connected.length && strcmp(source, SOURCE_STATIC) != 0)
			return follow_connected(journey, endpoint, connected.port);
		if (route != NULL && length >= (int)length_min &&
		    strcmp(source, SOURCE_LIVE) != 0 &&
		    (ret = follow_match(journey, route, endpoint, source)) != LEADS_BACK)
			break;
	}
	return ret;
}

int journey_follow_route(struct journey *journey, const struct ip_address *endpoint,
			 unsigned int length_min, struct ip_prefix *match)
{
	for (size_t i = 0; i < journey->endpoint_count; i++)
		if (memcmp(&journey->endpoints[i], endpoint, sizeof(*endpoint)) == 0)
			return LEADS_BACK;
	if (journey->endpoint_count == FALLBACK_MAX)
		return LEADS_BACK;
	journey->endpoints[journey->endpoint_count++] = *endpoint;
	length_min = MAX(length_min, exposure_shortest_route(&journey->planner, endpoint));
	return follow_longest_match(journey, endpoint, length_min, match);
}

/*
 * With no valid policy, follow the route to the endpoint (RFC 9256 section 8.1). `subject` is the
 * start of the warning.
 */
static int fall_back(struct journey *journey, const struct ip_address *endpoint,
		     const char *subject)
{
	const struct view *view = &journey->planner.view;
	bool outermost = journey->endpoint_count == 0;
	char address_text[IP_TEXT_SIZE];
	char match_text[IP_TEXT_SIZE];
	struct ip_prefix match;
	/* A standby on any shorter prefix would have each change of it plan every policy again. */
	unsigned int length_min = view->for_standby ? ip_family_bits(endpoint->family) : 0;
	int ret = journey_follow_route(journey, endpoint, length_min, &match);

	if (ret < 0 || !outermost || view->warn == NULL)
		return ret;
	ip_address_format(endpoint, address_text);
	if (ret == SETTLED)
		view_warn(view, "%s: traffic follows route %s toward %s", subject,
			  ip_prefix_format(&match, match_text), address_text);
	else if (ret == EXPOSES_LABEL || exposure_shortest_route(&journey->planner, endpoint) > 0)
		view_warn(view,
			  "%s, and no other path takes the service label all the way to %s: "
			  "traffic is dropped",
			  subject, address_text);
	else
		view_warn(view, "%s, and no other route leads to %s: traffic is dropped", subject,
			  address_text);
	return ret;
}

static int follow_policy(struct journey *journey, const char *name)
{
	const struct view *view = &journey->planner.view;
	const struct policy_config *policy = view_find(view, TABLE_POLICIES, KEY_OF_NAME(name));
	char subject[PHRASE_SIZE];

	subject[0] = '\0';
	if (policy == NULL) {
		view_warn(view, "policy \"%s\" is not known: traffic is dropped", name);
		return NOT_USABLE;
	}

	int ret = journey_try_policy(journey, policy);

	if (ret != NOT_USABLE || !policy->has_endpoint)
		return ret;
	if (view->warn != NULL)
		snprintf(subject, sizeof(subject), "policy \"%s\" has no path", name);
	return fall_back(journey, &policy->endpoint, subject);
}

static int follow_colors(struct journey *journey, const struct steering *steering)
{
	char subject[PHRASE_SIZE];
	struct endpoint_config endpoint = steering_color_endpoint(steering);
	int ret = journey_try_colors(journey, &endpoint);

	if (ret != NOT_USABLE)
		return ret;
	snprintf(subject, sizeof(subject), "no valid policy has color %u%s", steering->colors[0],
		 steering->color_count > 1 ? " or the lower colors" : "");
	return fall_back(journey, &steering->endpoint, subject);
}

static int follow(struct journey *journey, const struct steering *steering)
{
	const struct planner *planner = &journey->planner;
	struct plan *plan = journey->plan;

	switch (steering->kind) {
	case STEER_POLICY:
		return follow_policy(journey, steering->policy);
	case STEER_COLOR:
		return follow_colors(journey, steering);
	case STEER_SEGMENTS:
		return plan_one_list(planner, steering->digest, &steering->segments, NULL, plan);
	case STEER_PATHS:
		return plan_one_list(planner, steering->digest, NULL, &steering->paths, plan);
	case STEER_ENDPOINTS:
		return journey_follow_endpoints(journey, &steering->endpoints);
	case STEER_LOCAL:
		return settle(plan, PLAN_LOCAL);
	case STEER_DROP:
		break;
	}
	return settle(plan, PLAN_DROP);
}

int plan_steering(const struct view *view, const struct steering *steering, unsigned int traits,
		  struct plan *plan)
{
	struct journey journey = {.planner = planner_start(view, traits), .plan = plan};

	*plan = (struct plan){0};

	int ret = follow(&journey, steering);

	return ret > SETTLED ? settle(plan, PLAN_POLICY_INVALID) : ret;
}

int plan_label(const struct view *view, uint32_t label, unsigned int traits, struct plan *plan)
{
	const struct label_config *entry = view_find(view, TABLE_LABELS, KEY_OF(label));
	struct planner planner = planner_start(view, traits & TRAFFIC_SLICED);
	const struct vrf_config *vrf = model_vrf_of_label(view->model, label);
	const struct policy_config *owner;

	*plan = (struct plan){0};
	planner.labelled = true;
	/* Other routers send a customer's packets with this label, so nothing may take it over. */
	if (vrf != NULL && entry != NULL && !vrf_is_same(entry->vrf, vrf->name))
		view_warn(view, "the entry is not in use: label %u leads into VRF \"%s\"", label,
			  vrf->name);
	if (vrf != NULL || (entry != NULL && entry->local)) {
		plan->vrf = vrf != NULL ? vrf->name : entry->vrf;
		return settle(plan, PLAN_LOCAL);
	}
	if (entry != NULL)
		return plan_one_list(&planner, digest_word(TABLE_LABELS, label), NULL,
				     &entry->paths, plan);

	/* No warnings here: they are given when the policy itself is planned. */
	planner = planner_silenced(&planner);

	int ret = policy_bsid_owner(&planner, label, NULL, plan, &owner);

	return ret == 0 && plan->verdict == PLAN_FORWARD ? policy_lay_out(&planner, plan) : ret;
}
