/* Counters, and the state of ports and workers. */
#pragma once

#include "daemon/api/method.h"

method_function method_stats_get;
method_function method_status_get;
method_function method_ports_list;
method_function method_workers_list;
method_function method_drops_list;

/* Ports that share a device share these. */
struct device_drops port_device_drops(const struct router *router, unsigned int port);
bool port_link_is_up(const struct model *model, const char *port);

/* Blocks are read one after another, so a packet can be seen taken but not yet parked. */
static inline uint64_t packets_queued(const struct counters *sum)
{
	return (int64_t)sum->queued < 0 ? 0 : sum->queued;
}
