/*
 * The state of a device whose driver owns rings of our buffers: a physical NIC, a virtual function,
 * or a virtual device that works like one (virtio, vhost, af_xdp, a bond).
 *
 * Three kinds of thread use a NIC. Workers receive and send. The control thread reads its link and
 * counters and sets its filters. A recovery thread resets it when the driver asks for that. The
 * others call the driver only while `faults` is 0, so the recovery thread has it to itself once
 * it has waited for the workers' bursts and for `lock`.
 */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "device/device.h"
#include "device/ethdev.h"
#include "device/quirks.h"

enum nic_fault {
	NIC_RESET_WANTED = 1 << 0,
	NIC_RESETTING = 1 << 1,
	NIC_DRIVER_RECOVERING = 1 << 2, /* the driver resets the NIC by itself, as bnxt does */
	NIC_REMOVED = 1 << 3,
};

struct nic {
	atomic_uint faults;
	atomic_bool has_vlans;
	const struct quirks *quirks;
	struct bond *bond; /* NULL unless the device is one */

	/* What it was set up with, to do the same after a reset. */
	struct rte_eth_conf conf;
	struct ethdev_needs needs;

	/* Held by the control thread around its calls of the driver. It guards these three. */
	pthread_mutex_t lock;
	struct device_filters wanted;
	struct device_filters applied;
	struct device_drops drops;	   /* as last read */
	struct device_drops earlier_drops; /* from before the last reset */

	bool has_thread;
	atomic_bool closing;
	sem_t wakeup;
	pthread_t thread;
};

int nic_create(struct device *device, struct error *err);
void nic_destroy(struct device *device);

/* For the control thread. False, without the lock, while the NIC is out of service. */
bool nic_lock_in_service(struct nic *nic);

/* recovery.c. A bond's member cannot be reset alone, so without `resets` it just stays down. */
int recovery_start(struct device *device, bool resets, struct error *err);
void recovery_stop(struct device *device);
