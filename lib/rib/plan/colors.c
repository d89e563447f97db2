/* Which policy the colors of a route or an endpoint choose (RFC 9256 sections 8.4 and 8.8). */
#include <errno.h>

#include "rib/plan/journey.h"

#define STANDBY_TRIES_MAX 8

/* Unless `must_end_at` is NULL, the policy is used only if its lists are known to end there. */
static int try_endpoint(struct journey *journey, uint32_t color, struct ip_address endpoint,
			const struct ip_address *must_end_at)
{
	const struct view *view = &journey->planner.view;
	struct color_endpoint key = {color, endpoint};
	struct policy_set set;
	int ret = policy_set_find(view, POLICIES_BY_COLOR_ENDPOINT, KEY_OF(key), &set);

	if (ret == 0 && set.count > 0)
		ret = must_end_at != NULL ? policy_ends_at(view, set.members[0], must_end_at) : 1;
	if (ret >= 0)
		ret = ret > 0 ? journey_try_policy(journey, set.members[0]) : NOT_USABLE;
	policy_set_free(&set);
	return ret;
}

/*
 * The valid policy of that color with the lowest endpoint in a family. In an outage that is only
 * supposed, all may be invalid, and a standby is not worth a search of them all: hence
 * `tries_left`.
 */
static int try_family(struct journey *journey, uint32_t color, enum ip_family family,
		      size_t *tries_left)
{
	const struct view *view = &journey->planner.view;
	struct color_endpoint passed = {color, {.family = family}};
	const struct policy_config *const *policies;
	size_t count;

	if (model_policies_of_color(view->model, color, &policies, &count) < 0)
		return -ENOMEM;
	for (size_t i = policies_below(policies, count, passed.endpoint); *tries_left > 0; i++) {
		view_report(view, TOPIC_COLOR_GAP, KEY_OF(passed));
		if (i == count || policies[i]->endpoint.family != family)
			break;

		int ret = journey_try_policy(journey, policies[i]);

		if (ret != NOT_USABLE)
			return ret;
		passed.endpoint = policies[i]->endpoint;
		--*tries_left;
	}
	return NOT_USABLE;
}

/*
 * The CO bits let a route take a policy that ends anywhere (RFC 9256 section 8.8.1), which suits IP
 * but not a label that only the route's endpoint understands. A policy's endpoint names its last
 * router unless it is null (section 10), so only such a policy can still lead to the right one.
 */
static int try_color(struct journey *journey, const struct endpoint_config *endpoint, size_t index)
{
	uint32_t color = endpoint->colors[index];
	unsigned int color_only = endpoint_color_only(endpoint, index);
	enum ip_family family = endpoint->address.family;
	enum ip_family other = family == IP_V4 ? IP_V6 : IP_V4;
	bool any_will_do = color_only == COLOR_ONLY_ANY_ENDPOINT;
	bool null_will_do = any_will_do || color_only == COLOR_ONLY_NULL_ENDPOINT;
	const struct ip_address *owner =
		exposure_limits_colors(&journey->planner) ? &endpoint->address : NULL;
	int ret = try_endpoint(journey, color, endpoint->address, NULL);

	if (ret == NOT_USABLE && null_will_do)
		ret = try_endpoint(journey, color, (struct ip_address){.family = family}, owner);
	if (ret == NOT_USABLE && null_will_do)
		ret = try_endpoint(journey, color, (struct ip_address){.family = other}, owner);
	if (ret != NOT_USABLE || !any_will_do || owner != NULL)
		return ret;

	size_t tries_left = journey->planner.view.supposes_outage ? STANDBY_TRIES_MAX : SIZE_MAX;

	ret = try_family(journey, color, family, &tries_left);
	return ret == NOT_USABLE ? try_family(journey, color, other, &tries_left) : ret;
}

int journey_try_colors(struct journey *journey, const struct endpoint_config *endpoint)
{
	int ret = NOT_USABLE;

	for (size_t i = 0; ret == NOT_USABLE && i < endpoint->color_count; i++)
		ret = try_color(journey, endpoint, i);
	return ret;
}
