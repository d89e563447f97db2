/* The state and counters of BFD sessions. Both run on the main thread. */
#pragma once

#include "daemon/api/methods/metrics.h"

method_function method_bfd_list;
metrics_collector collect_bfd_metrics;
