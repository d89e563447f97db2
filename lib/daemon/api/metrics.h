/* To add metrics from another file, write a collector and list it in metrics.c. */
#pragma once

#include "daemon/api/exposition.h"
#include "daemon/api/method.h"

/* If memory runs out, it sets `m->text.failed`. */
typedef void metrics_collector(struct call *call, struct metrics *m);

metrics_collector collect_policy_metrics;
metrics_collector collect_label_metrics;

method_function method_metrics_get;
