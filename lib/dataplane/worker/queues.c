/* Which worker polls which receive queue. */
#include <errno.h>

#include "dataplane/worker/internal.h"

static unsigned int queues_of_device(const struct worker *worker, unsigned int device)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < worker->rx_queue_count; i++)
		count += worker->rx_queues[i].device == device;
	return count;
}

/*
 * Lower is better. The most important thing is to spread a device's queues over different workers,
 * the next to stay on its NUMA node, and the last to even out the number of queues.
 */
static unsigned int cost(const struct worker *worker, bool is_remote, unsigned int device)
{
	return (2 * queues_of_device(worker, device) + is_remote) * (RX_QUEUES_MAX + 1) +
	       worker->rx_queue_count;
}

static struct worker *choose_worker(const struct workers *all, const unsigned int *nodes,
				    unsigned int index)
{
	const struct device *device = &all->options.devices[index];
	struct worker *best = all->workers[0];
	unsigned int best_cost = UINT_MAX;

	/* A replay keeps its order by reading every capture on the first worker. */
	for (unsigned int i = 0; i < all->count && !all->options.lossless; i++) {
		/* A virtual device is on no node in particular. */
		bool is_remote = (device->kind == DEVICE_PCI || device->kind == DEVICE_BOND) &&
				 nodes[i] != device->node;
		unsigned int candidate = cost(all->workers[i], is_remote, index);

		if (candidate < best_cost) {
			best = all->workers[i];
			best_cost = candidate;
		}
	}
	return best;
}

int deal_rx_queues(struct workers *all, const unsigned int *nodes, struct error *err)
{
	for (unsigned int device = 0; device < all->options.device_count; device++) {
		for (unsigned int queue = 0; queue < all->options.devices[device].rx_queues;
		     queue++) {
			struct worker *worker = choose_worker(all, nodes, device);

			if (worker->rx_queue_count == RX_QUEUES_MAX)
				return error_set(
					err, -E2BIG,
					"a worker can poll at most %d receive queues; use more workers or fewer queues",
					RX_QUEUES_MAX);
			worker->rx_queues[worker->rx_queue_count++] =
				(struct rx_queue){device, queue};
		}
	}
	return 0;
}
