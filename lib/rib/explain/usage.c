/* Finds the traits of a policy's traffic from the routes and classifiers that steer into it. */
#include <string.h>

#include "rib/explain/explain.h"
#include "rib/plan/policy.h"
#include "rib/plan/route_traits.h"

struct usage {
	const struct model *model;
	const struct policy_config *policy;
	unsigned int traits;
};

static bool endpoint_will_do(const struct endpoint_config *wanted, unsigned int color_only,
			     const struct ip_address *endpoint)
{
	const struct ip_address null = {.family = endpoint->family};

	if (color_only == COLOR_ONLY_NULL_ENDPOINT && memcmp(endpoint, &null, sizeof(null)) == 0)
		return true;
	return color_only == COLOR_ONLY_ANY_ENDPOINT ||
	       memcmp(endpoint, &wanted->address, sizeof(*endpoint)) == 0;
}

static bool colors_into(const struct endpoint_config *wanted, const struct policy_config *policy)
{
	for (size_t i = 0; i < wanted->color_count; i++)
		if (wanted->colors[i] == policy->color)
			return endpoint_will_do(wanted, endpoint_color_only(wanted, i),
						&policy->endpoint);
	return false;
}

static bool steers_into(const struct usage *usage, const struct steering *steering)
{
	const struct policy_config *policy = usage->policy;

	if (steering != NULL && steering->kind == STEER_POLICY) {
		const struct policy_config *named =
			model_find(usage->model, TABLE_POLICIES, KEY_OF_NAME(steering->policy));

		return named != NULL && policy_is_peer(named, policy);
	}
	if (steering != NULL && steering->kind == STEER_COLOR) {
		struct endpoint_config wanted = steering_color_endpoint(steering);

		return colors_into(&wanted, policy);
	}
	if (steering == NULL || steering->kind != STEER_ENDPOINTS)
		return false;
	for (size_t i = 0; i < steering->endpoints.count; i++)
		if (colors_into(&steering->endpoints.items[i], policy))
			return true;
	return false;
}

static void note_route(void *context, struct key key, const void *entry)
{
	const struct route_config *route = entry;
	struct usage *usage = context;

	if (steers_into(usage, route->steering))
		usage->traits |= traits_of_route(usage->model, key, route);
}

static void note_classifier(void *context, struct key key, const void *entry)
{
	const struct classifier_config *classifier = entry;
	struct usage *usage = context;

	(void)key;
	if (steers_into(usage, classifier->steering))
		usage->traits |= traits_of_marks(usage->model, &classifier->marks);
}

unsigned int explain_traits_in_use(const struct model *model, const char *name)
{
	struct usage usage = {model, model_find(model, TABLE_POLICIES, KEY_OF_NAME(name)), 0};

	if (usage.policy != NULL) {
		model_visit(model, TABLE_ROUTES, note_route, &usage);
		model_visit(model, TABLE_CLASSIFIERS, note_classifier, &usage);
	}
	/* The family matters only to the explicit null, which labelled traffic does not get. */
	return usage.traits & TRAFFIC_SERVICE_LABEL ? usage.traits & ~TRAFFIC_IPV6 : usage.traits;
}
