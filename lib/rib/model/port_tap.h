/* Which ports run a routing protocol, and so need a TAP through which elsr-feed can speak it. */
#pragma once

#include <net/if.h>

#include "rib/model/model.h"

/* Whether an IGP sends hellos on the port. */
bool model_port_runs_igp(const struct model *model, const char *port);

/*
 * The name of the port's TAP: its `tap`, or one made from its own name if it runs an IGP or has a
 * BGP peer in a subnet of its own. False if it needs none.
 */
bool model_port_tap(const struct model *model, const char *port, char name[IFNAMSIZ]);
