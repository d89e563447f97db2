/*
 * Standby lists: where the traffic goes once every next hop of the active lists has failed. They
 * are compiled in advance, so that workers can move to them without waiting for a new plan.
 */
#pragma once

#include "rib/plan/plan.h"

/* The active lists, and up to three sets of standby lists. */
#define PLAN_TIERS_MAX 4

/* What to plan: a route's steering, or if that is NULL, an incoming label. */
struct plan_subject {
	const struct steering *steering;
	uint32_t label;
	unsigned int traits;
};

/* As plan_steering() or plan_label(). The second has the standby lists after the active ones. */
int plan_active(const struct view *view, const struct plan_subject *subject, struct plan *plan);
int plan_with_standby(const struct view *view, const struct plan_subject *subject,
		      struct plan *plan);
