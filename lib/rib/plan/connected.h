/*
 * The routes that follow from the ports' `addresses`. Plans take them from there and not from the
 * live source, so that they come out alike with and without a daemon, whoever has answered ARP.
 */
#pragma once

#include "rib/plan/view.h"

struct connected_match {
	int length;	  /* of the longest such route, or -1 */
	const char *port; /* NULL if the address is the router's own */
};

struct connected_match connected_find(const struct view *view, const struct ip_address *address);
