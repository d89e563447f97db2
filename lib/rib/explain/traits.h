/* The parameters of policy.explain, which elsrctl also reads when it explains a file. */
#pragma once

#include "rib/plan/plan.h"
#include "json/read.h"

/* `traits`, with those that `params` names switched on or off. */
static inline unsigned int traits_read(const struct json_value *params, unsigned int traits)
{
	static const struct {
		const char *key;
		unsigned int trait;
	} names[] = {
		{"sliced", TRAFFIC_SLICED},
		{"transport_flow", TRAFFIC_TRANSPORT_FLOW},
		{"service_flow", TRAFFIC_SERVICE_FLOW},
		{"service_label", TRAFFIC_SERVICE_LABEL},
		{"ipv6", TRAFFIC_IPV6},
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		bool on = json_read_bool(json_member(params, names[i].key),
					 (traits & names[i].trait) != 0);

		traits = on ? traits | names[i].trait : traits & ~names[i].trait;
	}
	return traits;
}
