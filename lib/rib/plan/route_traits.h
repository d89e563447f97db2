/* What an entry of `routes` or `classifiers` does to the stack that its packets need. */
#pragma once

#include "rib/plan/plan.h"

/* These return a set of enum traffic_trait. `label` is a service label, or ABSENT. */
unsigned int traits_of_label(uint32_t label, bool in_vrf);
unsigned int traits_of_marks(const struct model *model, const struct traffic_marks *marks);
unsigned int traits_of_route(const struct model *model, struct key key,
			     const struct route_config *route);

/* As plan_steering(), with the traits that the route gives its packets. */
int plan_route(const struct view *view, struct key key, const struct route_config *route,
	       struct plan *plan);
