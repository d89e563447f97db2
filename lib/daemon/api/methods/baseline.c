#include "daemon/api/methods/baseline.h"

#include <errno.h>
#include <stdlib.h>

int baseline_take(struct baseline *baseline, const struct router *router)
{
	const struct shaping *shaping = router_snapshot(router)->shaping;
	struct baseline next = {0};
	struct slice_baseline row;

	for (row.slid = 0; row.slid < shaping_slid_limit(shaping); row.slid++) {
		for (row.port = 0; row.port < router_port_count(router); row.port++) {
			if (shaping_read(shaping, row.slid, row.port, &row.stats) &&
			    row.stats.sent.packets + row.stats.dropped.packets > 0 &&
			    !VECTOR_APPEND(next.slices, row)) {
				baseline_free(&next);
				return -ENOMEM;
			}
		}
	}
	ROUTER_FOREACH_PORT (port, router) {
		unsigned int device = router_port(router, port)->device;

		device_read_drops(router_device(router, device), &next.device_drops[device]);
	}
	workers_read_counters(router_workers(router), &next.counters);
	next.counters.queued = 0;
	baseline_free(baseline);
	*baseline = next;
	return 0;
}

void baseline_free(struct baseline *baseline)
{
	free(baseline->slices.items);
}

/* A counter below its baseline has started again, as a slice's does when it is made anew. */
static void subtract(uint64_t *count, uint64_t base)
{
	if (*count >= base)
		*count -= base;
}

/* For a struct that holds nothing but counters. */
static void subtract_all(void *counts, const void *bases, size_t size)
{
	for (size_t i = 0; i < size / sizeof(uint64_t); i++)
		subtract((uint64_t *)counts + i, ((const uint64_t *)bases)[i]);
}

void baseline_read_counters(const struct baseline *baseline, const struct router *router,
			    struct counters *sum)
{
	workers_read_counters(router_workers(router), sum);
	subtract_all(sum, &baseline->counters, sizeof(*sum));
}

struct device_drops baseline_read_drops(const struct baseline *baseline,
					const struct router *router, unsigned int port)
{
	unsigned int device = router_port(router, port)->device;
	struct device_drops drops;

	device_read_drops(router_device(router, device), &drops);
	subtract_all(&drops, &baseline->device_drops[device], sizeof(drops));
	return drops;
}

static int compare_slices(const void *first, const void *second)
{
	const struct slice_baseline *a = first;
	const struct slice_baseline *b = second;

	return a->slid != b->slid ? COMPARE(a->slid, b->slid) : COMPARE(a->port, b->port);
}

void baseline_adjust_slice(const struct baseline *baseline, unsigned int slid, unsigned int port,
			   struct slice_stats *stats)
{
	const struct slice_baseline key = {.slid = slid, .port = port};
	const struct slice_baseline *base =
		baseline->slices.count > 0
			? bsearch(&key, baseline->slices.items, baseline->slices.count, sizeof(key),
				  compare_slices)
			: NULL;

	if (base == NULL)
		return;
	subtract_all(&stats->sent, &base->stats.sent, sizeof(stats->sent));
	subtract_all(&stats->dropped, &base->stats.dropped, sizeof(stats->dropped));
	subtract(&stats->borrowed_bytes, base->stats.borrowed_bytes);
}
