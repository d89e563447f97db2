/*
 * Resets and removals, which DPDK's drivers leave to the application.
 *
 * When the host resets its physical function, a virtual function stops working but still reports
 * its link as up. The driver's event takes the NIC out of service at once, so that its link counts
 * as down and backup paths take over. A reset can take many seconds, so each NIC has a thread for
 * it.
 */
#include <errno.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "base/log.h"
#include "device/barrier.h"
#include "device/eal.h"
#include "device/filters.h"
#include "device/nic.h"

#define RETRY_S 1

static const enum rte_eth_event_type events[] = {
	RTE_ETH_EVENT_INTR_RESET,	RTE_ETH_EVENT_INTR_RMV,	       RTE_ETH_EVENT_ERR_RECOVERING,
	RTE_ETH_EVENT_RECOVERY_SUCCESS, RTE_ETH_EVENT_RECOVERY_FAILED,
};

/* On a thread of the driver's. It takes no lock: the lock's holder may be waiting for that thread.
 */
static int on_event(uint16_t eth_id __rte_unused, enum rte_eth_event_type type, void *argument,
		    void *result __rte_unused)
{
	struct device *device = argument;
	struct nic *nic = device->nic;

	if (type == RTE_ETH_EVENT_INTR_RESET) {
		if ((atomic_fetch_or(&nic->faults, NIC_RESET_WANTED) & NIC_RESET_WANTED) == 0)
			log_warning("%s: the driver asks for a reset%s", device->name,
				    nic->has_thread
					    ? ""
					    : ", which takes a restart for a bond's member");
	} else if (type == RTE_ETH_EVENT_ERR_RECOVERING) {
		nic->faults |= NIC_DRIVER_RECOVERING;
		log_warning("%s: the driver is recovering from an error", device->name);
		/* It frees its rings as soon as this returns. */
		barrier_wait_for_bursts();
	} else if (type == RTE_ETH_EVENT_RECOVERY_SUCCESS) {
		nic->faults &= ~NIC_DRIVER_RECOVERING;
	} else if ((atomic_fetch_or(&nic->faults, NIC_REMOVED) & NIC_REMOVED) == 0) {
		log_error("%s: the device has failed or was removed; it stays down until a restart",
			  device->name);
	}
	sem_post(&nic->wakeup);
	return 0;
}

static int reset(struct device *device, struct error *err)
{
	struct nic *nic = device->nic;

	nic->faults |= NIC_RESETTING;
	barrier_wait_for_bursts();
	pthread_mutex_lock(&nic->lock);
	nic->earlier_drops = nic->drops;
	nic->applied = (struct device_filters){0};
	pthread_mutex_unlock(&nic->lock);

	int status = rte_eth_dev_reset(device->eth_id);

	if (status < 0)
		return error_set(err, status, "%s: cannot reset the device: %s", device->name,
				 rte_strerror(-status));
	/* Requests until now are served by this reset. A later one needs another. */
	nic->faults &= ~NIC_RESET_WANTED;
	if (ethdev_set_up_again(device, err) < 0) {
		nic->faults |= NIC_RESET_WANTED;
		return err->code;
	}
	pthread_mutex_lock(&nic->lock);
	if (filters_apply(device, err) < 0)
		error_log(err, NULL);
	nic->faults &= ~NIC_RESETTING;
	pthread_mutex_unlock(&nic->lock);
	return 0;
}

static void *recover(void *argument)
{
	struct device *device = argument;
	struct nic *nic = device->nic;
	bool has_failed = false;
	struct error err;

	while (!nic->closing) {
		struct timespec deadline;

		if ((nic->faults & (NIC_RESET_WANTED | NIC_REMOVED)) != NIC_RESET_WANTED) {
			sem_wait(&nic->wakeup);
		} else if (reset(device, &err) == 0) {
			log_info("%s: the device was reset", device->name);
			has_failed = false;
		} else {
			/* Expected for as long as the physical function is down. */
			if (!has_failed)
				log_warning("%s; trying again every second", err.message);
			has_failed = true;
			clock_gettime(CLOCK_MONOTONIC, &deadline);
			deadline.tv_sec += RETRY_S;
			sem_clockwait(&nic->wakeup, CLOCK_MONOTONIC, &deadline);
		}
	}
	return NULL;
}

int recovery_start(struct device *device, bool resets, struct error *err)
{
	struct nic *nic = device->nic;
	int status = resets ? -pthread_create(&nic->thread, NULL, recover, device) : 0;

	nic->has_thread = resets && status == 0;
	if (nic->has_thread) {
		cpu_set_t cpus;

		eal_spare_cpus(&cpus);
		pthread_setaffinity_np(nic->thread, sizeof(cpus), &cpus);
		pthread_setname_np(nic->thread, "elsr-recovery");
	}
	for (size_t i = 0; status == 0 && i < ARRAY_SIZE(events); i++)
		status = rte_eth_dev_callback_register(device->eth_id, events[i], on_event, device);
	if (status < 0)
		return error_set(err, status, "%s: cannot watch for resets: %s", device->name,
				 strerror(-status));
	return 0;
}

void recovery_stop(struct device *device)
{
	struct nic *nic = device->nic;

	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		while (rte_eth_dev_callback_unregister(device->eth_id, events[i], on_event,
						       device) == -EAGAIN)
			usleep(100);
	if (!nic->has_thread)
		return;
	nic->closing = true;
	sem_post(&nic->wakeup);
	pthread_join(nic->thread, NULL);
	nic->has_thread = false;
}
