/* To add metrics from another file, write a collector and list it in metrics.c. */
#pragma once

#include "daemon/api/methods/call.h"
#include "daemon/api/methods/exposition.h"

/* If memory runs out, it sets `m->text.failed`. */
typedef void metrics_collector(struct call *call, struct metrics *m);

/* The paths of policies and labels. If the first is true, the second needs the compiler thread. */
bool path_metrics_need_model(const struct call *call);
metrics_collector collect_path_metrics;

method_function method_metrics_get;
