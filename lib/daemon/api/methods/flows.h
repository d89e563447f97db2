/* The closed blocks of flows that carry a Flow-ID. */
#pragma once

#include "daemon/api/methods/call.h"
#include "daemon/api/methods/exposition.h"

method_function method_flows_report;
method_function method_flows_set_clock;
void collect_flow_metrics(struct call *call, struct metrics *m);

/* After a replay with marking on, write its report as the member `flows` of the statistics. */
void flows_write_stats(const struct router *router, struct json_writer *w);
