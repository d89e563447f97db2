/*
 * A service label is read by the router at which the labels above it end. Only its owner, the
 * endpoint that gave it out, knows what it means; at any other router it may lead into another VRF
 * (RFC 4364 section 5). A way that could show it to another router *exposes* it.
 */
#pragma once

#include "rib/plan/policy.h"

/* What is known of the topmost service label while the route to its owner is followed. */
struct owed_label {
	const struct ip_address *owner; /* NULL if no label is waiting for a path */
	bool route_is_static;
};

/* The fewest bits that a route to `address` must have, if the packet is sent there as it is now. */
unsigned int exposure_shortest_route(const struct planner *planner,
				     const struct ip_address *address);

/* Whether a route that was found for the label's owner exposes it. Endpoints are judged singly. */
bool exposed_by_route(const struct planner *planner, const struct owed_label *owed,
		      const struct steering *steering);
bool exposed_by_endpoint(const struct planner *planner, const struct owed_label *owed,
			 const struct endpoint_config *endpoint);

/* Whether the topmost label must be kept out of policies that lead elsewhere than its owner. */
bool exposure_limits_colors(const struct planner *planner);

/*
 * Returns 1 if every list of an SR Policy is known to end at the router that has `address`, 0 if
 * not, or -ENOMEM.
 */
int policy_ends_at(const struct view *view, const struct policy_config *policy,
		   const struct ip_address *address);
