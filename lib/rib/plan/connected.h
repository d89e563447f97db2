/*
 * Looks an address up among the connected routes, which follow from the ports' `addresses`. The
 * daemon also keeps these routes in the source `@live`, but plans do not read them there, so that a
 * plan is the same with and without a daemon and does not depend on who has answered ARP.
 */
#pragma once

#include "rib/plan/view.h"

struct connected_match {
	int length;	  /* of the longest such route, or -1 */
	const char *port; /* NULL if the address is the router's own */
};

struct connected_match connected_find(const struct view *view, const struct ip_address *address);
