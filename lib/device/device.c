#include "device/device.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "device/bond.h"
#include "device/ethdev.h"
#include "device/interface.h"
#include "device/memif_driver.h"
#include "device/memif_server.h"
#include "device/nic.h"
#include "device/pool.h"

static int probe_all(struct device_set *set, const struct device_request *requests,
		     unsigned int count, unsigned int workers, struct error *err)
{
	while (set->count < count) {
		struct device *device = &set->devices[set->count];
		const struct device_request *request = &requests[set->count];

		device->kind = spec_kind(request->spec);
		device->node = rte_socket_id_by_idx(0);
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
		set->count++;
		if (device->memif == NULL && ethdev_open(device, request, err) < 0)
			return err->code;
	}
	return 0;
}

/* Whether every buffer that is sent comes from the one pool, and has no memory of a peer's
 * attached. */
static bool has_one_pool(const struct device_set *set, const struct device_request *requests)
{
	for (unsigned int i = 0; i < set->count; i++)
		if (set->devices[i].node != set->devices[0].node ||
		    (set->devices[i].kind != DEVICE_PCI && !spec_copies_frames(requests[i].spec)))
			return false;
	return true;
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
		pool.node = set->devices[i].node;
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
		    ethdev_configure(&set->devices[i], &requests[i], options,
				     has_one_pool(set, requests), &needs[i], err) < 0)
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
	ethdev_close(argument);
}

unsigned int devices_close(struct device_set *set)
{
	unsigned int missing = 0;
	unsigned int kept = 0;

	for (unsigned int i = 0; i < set->count; i++) {
		kept += set->devices[i].buffers_kept;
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
	return missing - RTE_MIN(missing, kept);
}

/* If the NIC is being reset, it gets its filters afterwards. */
static int set_filters(struct device *device, const struct device_filters *filters,
		       struct error *err)
{
	struct nic *nic = device->nic;

	pthread_mutex_lock(&nic->lock);
	nic->wanted = *filters;

	int status = nic->faults == 0 ? filters_apply(device, err) : 0;

	pthread_mutex_unlock(&nic->lock);
	return status;
}

int device_adjust(struct device *device, const struct device_request *request, struct error *err)
{
	struct device *members;
	unsigned int count = bond_members(device->nic != NULL ? device->nic->bond : NULL, &members);

	/* The bond's MAC is that of only one member. */
	for (unsigned int i = 0; i < count; i++)
		if (members[i].interface != NULL &&
		    interface_adjust(members[i].interface, request, true, err) < 0)
			return err->code;
	if (device->interface != NULL)
		return interface_adjust(device->interface, request, request->filters.promiscuous,
					err);
	if (device->nic != NULL)
		return set_filters(device, &request->filters, err);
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

static struct device_drops driver_drops(const struct device *device)
{
	struct rte_eth_stats stats;

	if (rte_eth_stats_get(device->eth_id, &stats) < 0)
		return (struct device_drops){0};
	return (struct device_drops){stats.imissed, stats.rx_nombuf, stats.ierrors, stats.oerrors};
}

/* A reset clears the NIC's counters, and they cannot be read while it lasts. */
static struct device_drops nic_drops(const struct device *device)
{
	struct nic *nic = device->nic;

	if (nic_lock_in_service(nic)) {
		struct device_drops now = driver_drops(device);

		nic->drops = nic->earlier_drops;
		nic->drops.rx_missed += now.rx_missed;
		nic->drops.rx_no_buffer += now.rx_no_buffer;
		nic->drops.rx_errors += now.rx_errors;
		nic->drops.tx_errors += now.tx_errors;
		pthread_mutex_unlock(&nic->lock);
	}
	return nic->drops;
}

void device_read_drops(const struct device *device, struct device_drops *drops)
{
	struct device *members;
	unsigned int count = bond_members(device->nic != NULL ? device->nic->bond : NULL, &members);

	if (device->memif != NULL)
		*drops = (struct device_drops){.rx_no_buffer =
						       memif_server_pool_misses(device->memif),
					       .rx_errors = memif_server_bad_frames(device->memif)};
	else
		*drops = device->nic != NULL ? nic_drops(device) : driver_drops(device);
	if (device->interface != NULL)
		drops->rx_missed += interface_missed(device->interface);
	for (unsigned int i = 0; i < count; i++)
		if (members[i].interface != NULL)
			drops->rx_missed += interface_missed(members[i].interface);
}

static bool driver_link_is_up(const struct device *device)
{
	struct rte_eth_link link;
	int status = rte_eth_link_get_nowait(device->eth_id, &link);

	return status == -ENOTSUP || (status == 0 && link.link_status == RTE_ETH_LINK_UP);
}

bool device_link_is_up(const struct device *device)
{
	if (device->memif != NULL)
		return memif_server_is_connected(device->memif);
	if (!device->started)
		return false;
	if (device->interface != NULL)
		return interface_poll(device->interface);
	if (device->nic == NULL)
		return driver_link_is_up(device);
	if (!nic_lock_in_service(device->nic))
		return false;

	bool up = device->nic->bond != NULL ? bond_refresh(device->nic->bond)
					    : driver_link_is_up(device);

	pthread_mutex_unlock(&device->nic->lock);
	return up;
}
