/* Counters, and the state of ports and workers. */
#pragma once

#include "daemon/api/methods/call.h"

method_function method_stats_get;
method_function method_status_get;
method_function method_ports_list;
method_function method_workers_list;
method_function method_drops_list;
method_function method_counters_clear;

/* Write the result of stats.get as one object. It needs a started router, but no socket. */
void stats_write(struct router *router, struct json_writer *w, const char *member);

/* Ports that share a device share these. */
struct device_drops port_device_drops(const struct router *router, unsigned int port);

/*
 * One thread counts a packet into a queue and another counts it out. Their counters are read one
 * after the other, so the sum can be negative for a moment.
 */
static inline uint64_t packets_queued(const struct counters *sum)
{
	return (int64_t)sum->queued < 0 ? 0 : sum->queued;
}
