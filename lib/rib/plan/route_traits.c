#include "rib/plan/route_traits.h"

#include "rib/model/route_key.h"

unsigned int traits_of_label(uint32_t label, bool in_vrf)
{
	if (label == ABSENT)
		return 0;
	return TRAFFIC_SERVICE_LABEL | (in_vrf ? TRAFFIC_VPN_LABEL : 0) |
	       (label < LABEL_UNRESERVED_MIN ? TRAFFIC_NULL_LABEL : 0);
}

unsigned int traits_of_marks(const struct model *model, const struct traffic_marks *marks)
{
	const struct router_config *router = model_router(model);
	unsigned int traits = 0;

	if (marks->slice != ABSENT && router->slicing.bits != 0)
		traits |= TRAFFIC_SLICED;
	for (size_t i = 0; i < FLOW_LAYER_COUNT && router->marking.period_ms != 0; i++) {
		if (marks->flow_ids[i] == ABSENT)
			continue;

		const struct flow_config *flow =
			model_find(model, TABLE_FLOWS, KEY_OF(marks->flow_ids[i]));

		traits |= flow != NULL && flow->layer == FLOW_SERVICE ? TRAFFIC_SERVICE_FLOW
								      : TRAFFIC_TRANSPORT_FLOW;
	}
	return traits;
}

unsigned int traits_of_route(const struct model *model, struct key key,
			     const struct route_config *route)
{
	const struct ip_prefix *prefix = key.bytes;
	struct traffic_marks marks = model_route_marks(model, key, route);

	return traits_of_marks(model, &marks) |
	       (prefix->address.family == IP_V6 ? TRAFFIC_IPV6 : 0) |
	       traits_of_label(route->service_label, route_key_vrf(key) != NULL);
}

int plan_route(const struct view *view, struct key key, const struct route_config *route,
	       struct plan *plan)
{
	return plan_steering(view, route->steering, traits_of_route(view->model, key, route), plan);
}
