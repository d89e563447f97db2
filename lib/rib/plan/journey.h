/* The state of one route's resolution, which plan.c, colors.c and endpoints.c share. */
#pragma once

#include "rib/plan/exposure.h"

/* Routes with several endpoints that resolve through each other could otherwise take for ever. */
#define ENDPOINT_LOOKUPS_MAX 256

/* What each step of steering returns, other than -ENOMEM. */
enum {
	SETTLED,
	NOT_USABLE, /* try what comes next */
	LEADS_BACK, /* a loop: it needs an endpoint that is being resolved already */
	EXPOSES_LABEL,
};

struct journey {
	struct planner planner;
	struct plan *plan;

	/* The endpoints that are being resolved, each through the route to the one before. */
	size_t endpoint_count;
	struct ip_address endpoints[FALLBACK_MAX];
	unsigned int endpoint_lookups;
	struct owed_label owed;
};

/* Steer into the policy, unless it is invalid and lets its routes fall back. */
int journey_try_policy(struct journey *journey, const struct policy_config *policy);

/*
 * Follow the longest route to `endpoint` that has at least `length_min` bits, and set `match`. The
 * service labels so far are meant for `endpoint`, and no way is taken that would expose them.
 */
int journey_follow_route(struct journey *journey, const struct ip_address *endpoint,
			 unsigned int length_min, struct ip_prefix *match);

/* colors.c: steer into a policy of one of the endpoint's colors. */
int journey_try_colors(struct journey *journey, const struct endpoint_config *endpoint);

/* endpoints.c */
int journey_follow_endpoints(struct journey *journey, const struct endpoint_list *endpoints);
