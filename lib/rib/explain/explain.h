#pragma once

#include "rib/plan/plan.h"

/*
 * Write, as one JSON object, how a policy stands: its candidates and why each is or is not in use,
 * every outgoing stack, the routers that are served and those that are not, and why each pair and
 * triple sits where it does. -ENOENT, with the nearest name, if there is no such policy.
 */
int explain_policy(const struct view *view, const char *name, unsigned int traits,
		   struct json_writer *w, const char *member, struct error *err);

/* The traits that the routes and classifiers which use the policy add between them. */
unsigned int explain_traits_in_use(const struct model *model, const char *name);

/* Append the same for people, given that object. Names are escaped for a terminal. */
void explain_render(const cJSON *explanation, struct buffer *out);
