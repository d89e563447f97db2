/* To add metrics from another file, write a collector and list it in metrics.c. */
#pragma once

#include "daemon/api/methods/call.h"
#include "daemon/api/methods/exposition.h"

/* If memory runs out, it sets `m->text.failed`. */
typedef void metrics_collector(struct call *call, struct metrics *m);

metrics_collector collect_policy_metrics;
metrics_collector collect_label_metrics;

method_function method_metrics_get;
