/* Receiving and sending on a NIC, within the rules that its driver does not enforce. */
#include "device/nic.h"

#include <stdlib.h>

#include <rte_timer.h>

#include "device/bond.h"

/*
 * The vector code of i40e and iavf returns as many frames as it is asked for, but refills only 32
 * descriptors in a call (ice: 64). Asking for more starves the ring, and once the ring has wrapped
 * the driver hands out buffers a second time.
 */
#define RECEIVE_STEP 32

/* A NIC has written these frames, so they are not in the worker's own cache. */
#define PREFETCHED_FRAMES 16

int nic_create(struct device *device, struct error *err)
{
	device->nic = calloc(1, sizeof(*device->nic));
	if (device->nic == NULL)
		return error_no_memory(err);
	device->nic->quirks = quirks_of("");
	pthread_mutex_init(&device->nic->lock, NULL);
	sem_init(&device->nic->wakeup, 0, 0);
	return 0;
}

void nic_destroy(struct device *device)
{
	if (device->nic == NULL)
		return;
	pthread_mutex_destroy(&device->nic->lock);
	sem_destroy(&device->nic->wakeup);
	free(device->nic);
	device->nic = NULL;
}

bool nic_lock_in_service(struct nic *nic)
{
	if (nic->faults != 0)
		return false;
	pthread_mutex_lock(&nic->lock);
	if (nic->faults == 0)
		return true;
	pthread_mutex_unlock(&nic->lock);
	return false;
}

/* The host of a virtual function can turn on VLAN stripping, though we never ask for it. */
static void restore_vlan_tags(struct rte_mbuf **mbufs, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		if (unlikely(mbufs[i]->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED))
			rte_vlan_insert(&mbufs[i]);
}

unsigned int nic_receive(const struct device *device, unsigned int queue, struct rte_mbuf **mbufs,
			 unsigned int count)
{
	const struct nic *nic = device->nic;
	unsigned int total = 0;
	unsigned int got;

	if (unlikely(nic->faults != 0))
		return 0;
	count = RTE_MAX(count, (unsigned int)DEVICE_RECEIVE_MIN);
	do {
		got = rte_eth_rx_burst(device->eth_id, queue, mbufs + total,
				       RTE_MIN(count - total, (unsigned int)RECEIVE_STEP));
		for (unsigned int i = 0; total == 0 && i < got && i < PREFETCHED_FRAMES; i++)
			rte_prefetch0(rte_pktmbuf_mtod(mbufs[i], void *));
		total += got;
	} while (got == RECEIVE_STEP && count - total >= DEVICE_RECEIVE_MIN);
	if (atomic_load_explicit(&nic->has_vlans, memory_order_relaxed))
		restore_vlan_tags(mbufs, total);
	return total;
}

unsigned int nic_send(const struct device *device, unsigned int queue, struct rte_mbuf **mbufs,
		      unsigned int count)
{
	if (unlikely(device->nic->faults != 0))
		return 0;
	if (device->nic->bond != NULL && bond_balances(device->nic->bond))
		return bond_send(device->nic->bond, queue, mbufs, count);
	return rte_eth_tx_burst(device->eth_id, queue, mbufs, count);
}

unsigned int device_pad(const struct device *device, struct rte_mbuf **mbufs, unsigned int count)
{
	unsigned int added = 0;

	for (unsigned int i = 0; i < count; i++) {
		if (likely(mbufs[i]->pkt_len >= device->frame_size_min))
			continue;

		uint16_t size = device->frame_size_min - mbufs[i]->pkt_len;
		char *padding = rte_pktmbuf_append(mbufs[i], size);

		if (padding == NULL)
			continue;
		memset(padding, 0, size);
		added += size;
	}
	return added;
}

void device_tick(const struct device *device, unsigned int queue)
{
	struct rte_mbuf *none = NULL;

	if (device->nic->faults != 0)
		return;
	if (device->nic->quirks->needs_timers)
		rte_timer_manage();
	/* A bond sends its LACP frames only from inside a transmit call. */
	if (device->nic->bond != NULL && queue == 0)
		rte_eth_tx_burst(device->eth_id, 0, &none, 0);
}
