#include "dataplane/datapath/counters.h"

#include <stddef.h>

void counters_add(struct counters *sum, const struct counters *block)
{
	uint64_t *to = (uint64_t *)sum;
	const uint64_t *from = (const uint64_t *)block;

	for (size_t i = 0; i < sizeof(*block) / sizeof(*from); i++)
		to[i] += __atomic_load_n(&from[i], __ATOMIC_RELAXED);
}

uint64_t counters_total_drops(const struct counters *counters)
{
	uint64_t total = 0;

	for (int reason = 0; reason < DROP_COUNT; reason++)
		total += counters->drops[reason];
	return total;
}

uint64_t counters_total_packets(const struct traffic ports[PORT_MAX])
{
	uint64_t total = 0;

	for (int port = 0; port < PORT_MAX; port++)
		total += ports[port].packets;
	return total;
}
