/* Lists labels, policies and routes. A row shows the same plan that the compiler works from. */
#include "daemon/api/methods/lists.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/api/methods/bindings.h"
#include "daemon/api/methods/page.h"
#include "daemon/api/methods/paths.h"
#include "rib/explain/explain.h"
#include "rib/explain/traits.h"
#include "rib/model/route_key.h"
#include "rib/plan/route_traits.h"

struct route_filter {
	bool has_within;
	struct ip_prefix within;
	const char *policy;
	const char *vrf; /* if NULL, the global table */
	bool every_vrf;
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
	struct plan plan;
	uint32_t label;

	memcpy(&label, key.bytes, sizeof(label));

	bool is_binding = model_find(view.model, TABLE_LABELS, key) == NULL &&
			  model_vrf_of_label(view.model, label) == NULL;
	int rc = paths_plan(call->router, &(struct plan_subject){.label = label}, &plan);

	json_write_uint(call->w, "label", label);
	json_write_string(call->w, "policy",
			  is_binding ? ((const struct policy_config *)entry)->name : NULL);
	json_write_string(call->w, "vrf", plan.vrf);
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
	int rc = paths_plan(call->router, &(struct plan_subject){.steering = policy->steering},
			    &plan);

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

static void write_endpoints(struct json_writer *w, const struct steering *steering)
{
	char text[IP_TEXT_SIZE];

	json_begin_array(w, "endpoints");
	if (steering->kind == STEER_COLOR)
		json_write_string(w, NULL, ip_address_format(&steering->endpoint, text));
	for (size_t i = 0; steering->kind == STEER_ENDPOINTS && i < steering->endpoints.count; i++)
		json_write_string(w, NULL,
				  ip_address_format(&steering->endpoints.items[i].address, text));
	json_end_array(w);
}

static int write_route(struct call *call, struct key key, const void *entry)
{
	const struct route_config *route = entry;
	const struct steering *steering = route->steering;
	struct view view = router_view(call->router);
	struct json_writer *w = call->w;
	struct plan plan;
	char text[IP_TEXT_SIZE];
	const struct plan_subject subject = {.steering = steering,
					     .traits = traits_of_route(view.model, key, route)};
	int rc = paths_plan(call->router, &subject, &plan);

	if (rc == 0) {
		const char *policy = plan.candidate != NULL ? plan.policy->name : NULL;

		json_write_string(w, "prefix", ip_prefix_format(key.bytes, text));
		json_write_string(w, "vrf", route_key_vrf(key));
		json_write_string(w, "steering", steering_names[steering->kind]);
		json_write_string(w, "policy",
				  steering->kind == STEER_POLICY ? steering->policy : policy);
		write_optional(w, "service_label", route->service_label);
		write_optional(w, "slice", model_route_marks(view.model, key, route).slice);
		write_endpoints(w, steering);
		paths_write(call->router, &plan, w);
	}
	plan_free(&plan);
	return rc;
}

static bool route_matches(const void *context, struct key key, const void *entry)
{
	const struct route_filter *filter = context;
	const struct ip_prefix *prefix = key.bytes;

	if (!filter->every_vrf && !vrf_is_same(route_key_vrf(key), filter->vrf))
		return false;
	if (filter->has_within && (prefix->length < filter->within.length ||
				   !ip_prefix_contains(&filter->within, &prefix->address)))
		return false;
	if (filter->policy == NULL)
		return true;

	const struct steering *steering = ((const struct route_config *)entry)->steering;

	return steering->kind == STEER_POLICY && strcmp(steering->policy, filter->policy) == 0;
}

/* The default route's key if nothing matches, and then the table does not hold that either. */
static struct key longest_match(const struct view *view, const char *vrf,
				const struct ip_address *address, struct route_key *storage)
{
	for (unsigned int length = ip_family_bits(address->family);; length--) {
		struct ip_prefix prefix = ip_prefix_of(address, length);
		struct key key = route_key_of(vrf, &prefix, storage);
		const struct route_config *route = model_find(view->model, TABLE_ROUTES, key);
		struct plan plan = {0};

		if (route != NULL && route->steering->kind == STEER_ENDPOINTS)
			plan_route(view, key, route, &plan);

		bool in_fib = route != NULL && plan.verdict != PLAN_UNREACHABLE;

		plan_free(&plan);
		if (length == 0 || in_fib)
			return key;
	}
}

static const char *read_vrf(const struct view *view, struct json_value value)
{
	const char *name = json_read_string(value, NULL);

	if (name != NULL && model_find(view->model, TABLE_VRFS, KEY_OF_NAME(name)) == NULL)
		json_fail(value, "\"%s\" is not in vrfs", name);
	return name;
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
	struct route_key match;
	struct view view = router_view(call->router);

	filter.vrf = read_vrf(&view, call_param(call, "vrf"));
	filter.every_vrf = filter.vrf == NULL && !json_present(call_param(call, "within"));
	filter.has_within = json_read_prefix(call_param(call, "within"), &filter.within);
	if (filter.has_within)
		filter.within = ip_prefix_of(&filter.within.address, filter.within.length);
	if (json_read_address(call_param(call, "address"), &address)) {
		if (json_present(call_param(call, "key")))
			json_fail(call->params, "give \"key\" or \"address\", not both");
		listing.only = longest_match(&view, filter.vrf, &address, &match);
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
