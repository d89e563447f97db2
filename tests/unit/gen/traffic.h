/* Labelled test traffic for the generator's own tests. */
#pragma once

#include "gen/values.h"
#include "unit/unit.h"

static inline struct traffic labelled_traffic(uint32_t flows)
{
	struct traffic_profile profile = {.size = 64, .flows = flows, .ttl = 64};
	struct traffic traffic = {0};
	struct error err;

	assert_true(value_parse_labels("16003,ELP", &profile));
	assert_int_equal(traffic_from_profile(&traffic, &profile, &err), 0);
	return traffic;
}
