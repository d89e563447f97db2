/* Lists labels, policies and routes. A row shows the same plan that the compiler works from. */
#include "daemon/api/methods/lists.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/api/methods/bindings.h"
#include "daemon/api/methods/page.h"
#include "daemon/api/methods/paths.h"
#include "rib/explain/explain.h"
#include "rib/explain/traits.h"

struct route_filter {
	bool has_within;
	struct ip_prefix within;
	const char *policy;
};

static const char *const steering_names[] = {
	[STEER_POLICY] = "policy",	 [STEER_COLOR] = "color", [STEER_SEGMENTS] = "segments",
	[STEER_PATHS] = "paths",	 [STEER_DROP] = "drop",	  [STEER_LOCAL] = "local",
	[STEER_ENDPOINTS] = "endpoints",
};

static void write_optional(struct json_writer *w, const char *key, uint32_t value)
{
	if (value == ABSENT)
		json_write_null(w, key);
	else
		json_write_uint(w, key, value);
}

static int write_label(struct call *call, struct key key, const void *entry)
{
	struct view view = router_view(call->router);
	bool is_binding = model_find(view.model, TABLE_LABELS, key) == NULL;
	struct plan plan;
	uint32_t label;

	memcpy(&label, key.bytes, sizeof(label));

	int rc = plan_label(&view, label, 0, &plan);

	json_write_uint(call->w, "label", label);
	json_write_string(call->w, "policy",
			  is_binding ? ((const struct policy_config *)entry)->name : NULL);
	if (rc == 0)
		paths_write(call->router, &plan, call->w);
	plan_free(&plan);
	return rc;
}

int method_labels_list(struct call *call)
{
	uint32_t only = json_read_uint(call_param(call, "key"), 0, LABEL_MAX, ABSENT);
	struct listing listing = {.table = TABLE_LABELS, .write = write_label};
	struct view view = router_view(call->router);
	int rc = bindings_list(&view, only, &listing.implied);

	rc = rc < 0 ? error_no_memory(call->err) : page_write(call, &listing);
	free(listing.implied.items);
	return rc;
}

static int write_policy(struct call *call, struct key key, const void *entry)
{
	const struct policy_config *policy = entry;
	struct view view = router_view(call->router);
	struct json_writer *w = call->w;
	struct plan plan;
	char text[IP_TEXT_SIZE];
	uint32_t bsid;
	bool is_bound;
	int rc = plan_steering(&view, policy->steering, 0, &plan);

	if (rc == 0)
		rc = binding_of(&view, policy, &bsid, &is_bound);
	if (rc == 0) {
		const struct candidate_config *active = plan.candidate;

		json_write_string(w, "name", key.bytes);
		json_write_bool(w, "up", active != NULL);
		if (policy->color != 0)
			json_write_uint(w, "color", policy->color);
		else
			json_write_null(w, "color");
		json_write_string(w, "endpoint",
				  policy->has_endpoint ? ip_address_format(&policy->endpoint, text)
						       : NULL);
		write_optional(w, "bsid", bsid);
		if (bsid != ABSENT)
			json_write_bool(w, "bsid_bound", is_bound);
		else
			json_write_null(w, "bsid_bound");
		if (active != NULL)
			json_write_uint(w, "preference", active->preference);
		else
			json_write_null(w, "preference");
		json_write_string(w, "candidate_of", active != NULL ? plan.policy->name : NULL);
		paths_write(call->router, &plan, w);
	}
	plan_free(&plan);
	return rc;
}

int method_policies_list(struct call *call)
{
	return page_write(call, &(struct listing){.table = TABLE_POLICIES, .write = write_policy});
}

static unsigned int traits_of(const struct model *model, const struct ip_prefix *prefix,
			      const struct route_config *route)
{
	unsigned int traits = (prefix->address.family == IP_V6 ? TRAFFIC_IPV6 : 0) |
			      (route->service_label != ABSENT ? TRAFFIC_SERVICE_LABEL : 0);

	if (route->marks.slice != ABSENT && model_router(model)->slicing.bits != 0)
		traits |= TRAFFIC_SLICED;
	for (size_t i = 0; i < FLOW_LAYER_COUNT; i++) {
		const struct flow_config *flow =
			model_find(model, TABLE_FLOWS, KEY_OF(route->marks.flow_ids[i]));

		if (flow != NULL && model_router(model)->marking.period_ms != 0)
			traits |= flow->layer == FLOW_TRANSPORT ? TRAFFIC_TRANSPORT_FLOW
								: TRAFFIC_SERVICE_FLOW;
	}
	return traits;
}

static int write_route(struct call *call, struct key key, const void *entry)
{
	const struct route_config *route = entry;
	const struct steering *steering = route->steering;
	struct view view = router_view(call->router);
	struct json_writer *w = call->w;
	struct plan plan;
	char text[IP_TEXT_SIZE];
	int rc = plan_steering(&view, steering, traits_of(view.model, key.bytes, route), &plan);

	if (rc == 0) {
		const char *policy = plan.candidate != NULL ? plan.policy->name : NULL;

		json_write_string(w, "prefix", ip_prefix_format(key.bytes, text));
		json_write_string(w, "steering", steering_names[steering->kind]);
		json_write_string(w, "policy",
				  steering->kind == STEER_POLICY ? steering->policy : policy);
		write_optional(w, "service_label", route->service_label);
		write_optional(w, "slice", route->marks.slice);
		paths_write(call->router, &plan, w);
	}
	plan_free(&plan);
	return rc;
}

static bool route_matches(const void *context, struct key key, const void *entry)
{
	const struct route_filter *filter = context;
	const struct ip_prefix *prefix = key.bytes;

	if (filter->has_within && (prefix->length < filter->within.length ||
				   !ip_prefix_contains(&filter->within, &prefix->address)))
		return false;
	if (filter->policy == NULL)
		return true;

	const struct steering *steering = ((const struct route_config *)entry)->steering;

	return steering->kind == STEER_POLICY && strcmp(steering->policy, filter->policy) == 0;
}

/* If no route matches, this returns the default route's prefix, which then finds no row. */
static struct ip_prefix longest_match(const struct model *model, const struct ip_address *address)
{
	for (unsigned int length = ip_family_bits(address->family);; length--) {
		struct ip_prefix prefix = ip_prefix_of(address, length);

		if (length == 0 || model_find(model, TABLE_ROUTES, KEY_OF(prefix)) != NULL)
			return prefix;
	}
}

int method_routes_list(struct call *call)
{
	struct route_filter filter = {.policy = json_read_string(call_param(call, "policy"), NULL)};
	struct listing listing = {
		.table = TABLE_ROUTES,
		.matches = route_matches,
		.filter = &filter,
		.write = write_route,
	};
	struct ip_address address;
	struct ip_prefix match;

	filter.has_within = json_read_prefix(call_param(call, "within"), &filter.within);
	if (filter.has_within)
		filter.within = ip_prefix_of(&filter.within.address, filter.within.length);
	if (json_read_address(call_param(call, "address"), &address)) {
		if (json_present(call_param(call, "key")))
			json_fail(call->params, "give \"key\" or \"address\", not both");
		match = longest_match(router_model(call->router), &address);
		listing.only = KEY_OF(match);
	}
	return page_write(call, &listing);
}

int method_policy_explain(struct call *call)
{
	const char *policy = json_read_string(json_required(&call->params, "policy"), "");
	struct view view = router_view(call->router);
	unsigned int traits = traits_read(&call->params, explain_traits_in_use(view.model, policy));

	if (call_status(call) < 0)
		return call_status(call);
	json_write_uint(call->w, "generation", router_generation(call->router));
	return explain_policy(&view, policy, traits, call->w, "explanation", call->err);
}
