/* What the files of this folder share while they work on one plan. */
#pragma once

#include "rib/plan/plan.h"

/* A route to an endpoint may itself fall back on another endpoint, up to this many times. */
#define FALLBACK_MAX 8

/* Each of those routes, and its endpoint, can add a service label. */
#define SERVICE_LABELS_MAX (2 * FALLBACK_MAX + 1)

struct planner {
	struct view view;
	const struct router_config *router;
	unsigned int traits;
	bool labelled; /* the packet came with a label */

	/*
	 * Whether a service label takes only ways that are known to end at its owner: in a VRF, and
	 * toward `endpoints`. A global `policy` or `color` route leaves that to the operator.
	 */
	bool guards_labels;

	/* The service labels of the routes that were fallen back on, bottom first. */
	size_t service_label_count;
	uint32_t service_labels[SERVICE_LABELS_MAX];
};

/* How the lists of one candidate, or the list or paths of one entry, are treated. */
struct list_rules {
	const char *policy; /* NULL outside a policy */
	uint64_t owner;	    /* its part in plan_path.id */
	enum placement_strategy strategy;
	bool markers;
	enum enlp enlp;
};

static inline struct planner planner_start(const struct view *view, unsigned int traits)
{
	return (struct planner){.view = *view,
				.router = model_router(view->model),
				.traits = traits,
				.guards_labels = traits & TRAFFIC_VPN_LABEL};
}

/* Whether a service label goes under the segments: the route's own, or one met on the way. */
static inline bool planner_has_service_label(const struct planner *planner)
{
	return (planner->traits & TRAFFIC_SERVICE_LABEL) || planner->service_label_count > 0;
}

static inline struct planner planner_silenced(const struct planner *planner)
{
	struct planner silent = *planner;

	silent.view.warn = NULL;
	return silent;
}

/*
 * Whether to warn of faults in the configuration itself. A policy is planned once for each kind of
 * traffic that uses it, and only the plan for traffic with no traits warns of these.
 */
static inline bool planner_reviews(const struct planner *planner, const struct list_rules *rules)
{
	return planner->view.warn != NULL && (rules->policy == NULL || planner->traits == 0);
}
