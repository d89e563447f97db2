/* The counters of each slice on each port. */
#pragma once

#include "daemon/api/methods/call.h"
#include "daemon/api/methods/exposition.h"

method_function method_slices_list;
void collect_slice_metrics(struct call *call, struct metrics *m);

/* Write the member `slices` of the statistics. */
void slices_write_stats(const struct router *router, const struct baseline *baseline,
			struct json_writer *w);
