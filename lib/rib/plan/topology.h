/* The routers between two others, along every equal-cost shortest path in `links`. */
#pragma once

#include "rib/plan/span.h"
#include "rib/plan/view.h"

struct routers {
	size_t count;
	const char *const *names;
};

struct forwarders {
	size_t count;
	const struct span_router *routers;
};

/*
 * Both report the read, and their answer lasts until the next call. They return -ENOENT if `links`
 * holds no path, or -ENOMEM.
 */
int topology_span(const struct view *view, const char *from, const char *to,
		  enum span_aspect aspect, const struct span **span);

/*
 * The routers of the spans from each of `from`, which start with equal shares. Each router is
 * listed once, and its `ways` must not be used.
 */
int topology_forwarders(const struct view *view, struct routers from, const char *to,
			struct forwarders *forwarders);
