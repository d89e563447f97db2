#pragma once

#include "rib/plan/plan.h"

/*
 * Write the state of a policy as one JSON object: its candidates and why each is or is not in use,
 * every outgoing stack, which routers are served, and why each pair and triple is where it is.
 * Returns -ENOENT, and suggests the nearest name, if there is no such policy.
 */
int explain_policy(const struct view *view, const char *name, unsigned int traits,
		   struct json_writer *w, const char *member, struct error *err);

/* The union of the traits that routes and classifiers give to the traffic of this policy. */
unsigned int explain_traits_in_use(const struct model *model, const char *name);

/* Append that object as text for people. Names are escaped for a terminal. */
void explain_render(const cJSON *explanation, struct buffer *out);
