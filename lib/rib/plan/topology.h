/* The routers between two others, along every equal-cost shortest path in `links`. */
#pragma once

#include "rib/plan/view.h"

struct routers {
	size_t count;
	const char *const *names;
};

/*
 * The routers that forward from any of `from` toward `to`: each once, the starts included and `to`
 * left out. The answer lasts until the next call. -ENOENT if `links` cannot tell, or -ENOMEM.
 */
int topology_forwarders(const struct view *view, struct routers from, const char *to,
			struct routers *forwarders);
