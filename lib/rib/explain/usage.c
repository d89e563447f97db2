/* Finds the traits of a policy's traffic from the routes and classifiers that steer into it. */
#include <string.h>

#include "rib/explain/explain.h"
#include "rib/plan/policy.h"

struct usage {
	const struct model *model;
	const struct policy_config *policy;
	unsigned int traits;
};

static bool endpoint_will_do(const struct steering *steering, const struct ip_address *endpoint)
{
	const struct ip_address null = {.family = endpoint->family};

	if (steering->color_only == COLOR_ONLY_NULL_ENDPOINT &&
	    memcmp(endpoint, &null, sizeof(null)) == 0)
		return true;
	return steering->color_only == COLOR_ONLY_ANY_ENDPOINT ||
	       memcmp(endpoint, &steering->endpoint, sizeof(*endpoint)) == 0;
}

static bool steers_into(const struct usage *usage, const struct steering *steering)
{
	const struct policy_config *policy = usage->policy;

	if (steering != NULL && steering->kind == STEER_POLICY) {
		const struct policy_config *named =
			model_find(usage->model, TABLE_POLICIES, KEY_OF_NAME(steering->policy));

		return named != NULL && policy_is_peer(named, policy);
	}
	if (steering == NULL || steering->kind != STEER_COLOR ||
	    !endpoint_will_do(steering, &policy->endpoint))
		return false;
	for (size_t i = 0; i < steering->color_count; i++)
		if (steering->colors[i] == policy->color)
			return true;
	return false;
}

static void note_marks(struct usage *usage, const struct traffic_marks *marks)
{
	const struct router_config *router = model_router(usage->model);

	if (marks->slice != ABSENT && router->slicing.bits != 0)
		usage->traits |= TRAFFIC_SLICED;
	for (size_t i = 0; i < FLOW_LAYER_COUNT && router->marking.period_ms != 0; i++) {
		if (marks->flow_ids[i] == ABSENT)
			continue;

		const struct flow_config *flow =
			model_find(usage->model, TABLE_FLOWS, KEY_OF(marks->flow_ids[i]));

		usage->traits |= flow != NULL && flow->layer == FLOW_SERVICE
					 ? TRAFFIC_SERVICE_FLOW
					 : TRAFFIC_TRANSPORT_FLOW;
	}
}

static void note_route(void *context, struct key key, const void *entry)
{
	const struct ip_prefix *prefix = key.bytes;
	const struct route_config *route = entry;
	struct usage *usage = context;

	if (!steers_into(usage, route->steering))
		return;
	note_marks(usage, &route->marks);
	if (route->service_label != ABSENT)
		usage->traits |= TRAFFIC_SERVICE_LABEL;
	if (prefix->address.family == IP_V6)
		usage->traits |= TRAFFIC_IPV6;
}

static void note_classifier(void *context, struct key key, const void *entry)
{
	const struct classifier_config *classifier = entry;

	(void)key;
	if (steers_into(context, classifier->steering))
		note_marks(context, &classifier->marks);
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
