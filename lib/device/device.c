#include "device/device.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "device/ethdev.h"
#include "device/interface.h"
#include "device/memif_driver.h"
#include "device/memif_server.h"
#include "device/pool.h"

static int probe_all(struct device_set *set, const struct device_request *requests,
		     unsigned int count, unsigned int workers, struct error *err)
{
	for (; set->count < count; set->count++) {
		struct device *device = &set->devices[set->count];
		const struct device_request *request = &requests[set->count];

		device->kind = spec_kind(request->spec);
		spec_name(request->spec, device->name);
		for (unsigned int i = 0; i < set->count; i++)
			if (strcmp(set->devices[i].name, device->name) == 0)
				return error_set(err, -EEXIST,
						 "two different devices are called %s; rename one",
						 device->name);
		if ((memif_server_is_wanted(request->spec)
			     ? memif_server_probe(device, request, workers, err)
			     : ethdev_probe(device, request, err)) < 0)
			return err->code;
	}
	return 0;
}

/* A frame may leave by any device, so all buffers have the size that the most demanding needs. */
static int create_pools(struct device_set *set, const struct device_request *requests,
			const struct ethdev_needs *needs, const struct device_options *options,
			struct error *err)
{
	struct pool_request pool = {
		.buffer_size = RTE_MBUF_DEFAULT_DATAROOM,
		.cache = options->pool_cache != 0 ? options->pool_cache : POOL_CACHE_DEFAULT,
	};

	pool.count = options->buffers_held + pool_cached_max(pool.cache);
	for (unsigned int i = 0; i < set->count; i++) {
		pool.buffer_size = RTE_MAX(pool.buffer_size, needs[i].buffer_size);
		pool.count += needs[i].buffers;
		pool.in_eal_memory |= !spec_copies_frames(requests[i].spec);
	}
	if (options->doubled)
		pool.count *= 2;
	if (options->pool_size != 0)
		pool.count = options->pool_size;
	for (unsigned int i = 0; i < set->count; i++) {
		pool.node = needs[i].node;
		if (set->pools[pool.node] == NULL &&
		    pool_create(&pool, &set->pools[pool.node], err) < 0)
			return err->code;
		set->devices[i].pool = set->pools[pool.node];
	}
	return 0;
}

static int start(struct device *device, const struct ethdev_needs *needs, struct error *err)
{
	return device->memif != NULL ? memif_server_start(device->memif, device->pool, err)
				     : ethdev_start(device, needs, err);
}

static int open_all(struct device_set *set, const struct device_request *requests,
		    unsigned int count, const struct device_options *options, struct error *err)
{
	struct ethdev_needs needs[DEVICE_MAX] = {0};

	if (count > MIN(DEVICE_MAX, RTE_MAX_ETHPORTS))
		return error_set(err, -E2BIG,
				 "%u devices are more than the %d that DPDK was built for", count,
				 RTE_MAX_ETHPORTS);
	if (probe_all(set, requests, count, options->queues, err) < 0)
		return err->code;
	for (unsigned int i = 0; i < count; i++)
		if (set->devices[i].memif == NULL &&
		    ethdev_configure(&set->devices[i], &requests[i], options, &needs[i], err) < 0)
			return err->code;
	if (create_pools(set, requests, needs, options, err) < 0)
		return err->code;
	for (unsigned int i = 0; i < count; i++)
		if (start(&set->devices[i], &needs[i], err) < 0 ||
		    device_adjust(&set->devices[i], &requests[i], err) < 0)
			return err->code;
	return 0;
}

int devices_open(struct device_set *set, const struct device_request *requests, unsigned int count,
		 const struct device_options *options, struct error *err)
{
	memset(set, 0, sizeof(*set));

	int status = open_all(set, requests, count, options, err);

	if (status < 0)
		devices_close(set);
	return status;
}

static void close_device(void *argument)
{
	struct device *device = argument;

	if (device->started)
		rte_eth_dev_stop(device->eth_id);
	rte_eth_dev_close(device->eth_id);
	interface_close(device->interface);
}

unsigned int devices_close(struct device_set *set)
{
	unsigned int missing = 0;

	for (unsigned int i = 0; i < set->count; i++) {
		if (set->devices[i].memif != NULL)
			memif_server_close(set->devices[i].memif);
		else if (set->devices[i].kind == DEVICE_MEMIF)
			memif_between_messages(close_device, &set->devices[i]);
		else
			close_device(&set->devices[i]);
	}
	for (size_t node = 0; node < ARRAY_SIZE(set->pools); node++) {
		if (set->pools[node] != NULL)
			missing += rte_mempool_in_use_count(set->pools[node]);
		rte_mempool_free(set->pools[node]);
	}
	memset(set, 0, sizeof(*set));
	return missing;
}

static int set_filters(const struct device *device, bool promiscuous)
{
	/* A NIC that cannot pass all multicast would hide neighbour discovery. */
	if (rte_eth_allmulticast_enable(device->eth_id) < 0 && device->kind == DEVICE_PCI)
		promiscuous = true;

	int status = promiscuous ? rte_eth_promiscuous_enable(device->eth_id)
				 : rte_eth_promiscuous_disable(device->eth_id);

	return status == -ENOTSUP ? 0 : status;
}

int device_adjust(struct device *device, const struct device_request *request, struct error *err)
{
	if (device->memif != NULL)
		return 0;
	if (device->interface != NULL)
		return interface_adjust(device->interface, request, err);

	int status = set_filters(device, request->promiscuous);

	if (status < 0 && request->promiscuous)
		return error_set(
			err, status,
			"%s: cannot receive for a MAC other than its own (%s); leave `mac` out, or trust the virtual function",
			device->name, rte_strerror(-status));
	return 0;
}

static void restart_device(void *argument)
{
	struct device *device = argument;
	uint32_t log_level = rte_log_get_global_level();

	if (device->started)
		rte_eth_dev_stop(device->eth_id);
	/* The driver would log every attempt that finds no peer. */
	rte_log_set_global_level(RTE_LOG_CRIT);
	device->started = rte_eth_dev_start(device->eth_id) == 0;
	rte_log_set_global_level(log_level);
}

void device_restart(struct device *device)
{
	memif_between_messages(restart_device, device);
}

void device_read_drops(const struct device *device, struct device_drops *drops)
{
	struct rte_eth_stats stats;

	*drops = (struct device_drops){0};
	if (device->memif != NULL)
		*drops = (struct device_drops){.rx_no_buffer =
						       memif_server_pool_misses(device->memif),
					       .rx_errors = memif_server_bad_frames(device->memif)};
	else if (rte_eth_stats_get(device->eth_id, &stats) == 0)
		*drops = (struct device_drops){stats.imissed, stats.rx_nombuf, stats.ierrors,
					       stats.oerrors};
	if (device->interface != NULL)
		drops->rx_missed += interface_missed(device->interface, &device->sockets);
}

bool device_link_is_up(const struct device *device)
{
	struct rte_eth_link link;

	if (device->memif != NULL)
		return memif_server_is_connected(device->memif);
	if (!device->started)
		return false;
	if (device->interface != NULL)
		return interface_has_carrier(device->interface);

	int status = rte_eth_link_get_nowait(device->eth_id, &link);

	return status == -ENOTSUP || (status == 0 && link.link_status == RTE_ETH_LINK_UP);
}
