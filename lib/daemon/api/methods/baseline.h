/*
 * What the counters stood at when they were last cleared. The counters themselves only ever grow,
 * since workers write them without locks and metrics need them to. The methods that show them to
 * people subtract the baseline instead.
 */
#pragma once

#include "base/vector.h"
#include "daemon/commit/router.h"
#include "dataplane/shaper/shaper.h"

struct slice_baseline {
	unsigned int slid;
	unsigned int port;
	struct slice_stats stats;
};

/* Starts as `{0}`. For the main thread. */
struct baseline {
	struct counters counters;
	struct device_drops device_drops[DEVICE_MAX];
	VECTOR(struct slice_baseline) slices; /* by SLID, and then by port */
};

/* Returns 0, or -ENOMEM with the baseline unchanged. */
int baseline_take(struct baseline *baseline, const struct router *router);
void baseline_free(struct baseline *baseline);

/* The counts since the baseline. Gauges, such as `queued`, stay as they are. */
void baseline_read_counters(const struct baseline *baseline, const struct router *router,
			    struct counters *sum);
struct device_drops baseline_read_drops(const struct baseline *baseline,
					const struct router *router, unsigned int port);
void baseline_adjust_slice(const struct baseline *baseline, unsigned int slid, unsigned int port,
			   struct slice_stats *stats);
