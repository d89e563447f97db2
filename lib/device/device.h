/*
 * Ethernet devices, and the pools of packet buffers that they share.
 *
 * A device is what DPDK calls a port: a NIC, or a virtual device. Several of the router's ports may
 * lie on one device, each with its own VLAN. All devices are opened together, as a device_set,
 * because the size of the pools depends on every one of them. They stay open until the end.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <rte_ethdev.h>

#include "base/error.h"
#include "device/filters.h"
#include "device/memif/server.h"
#include "device/spec.h"
#include "net/address.h"
#include "net/sizes.h"

#define DEVICE_MAX PORT_MAX

/* Vector drivers round the number of frames that they are asked for down to a multiple of this. */
#define DEVICE_RECEIVE_MIN 8

/* How often device_tick() is due. LACP wants a transmit call at least every 100 ms. */
#define DEVICE_TICK_MS 50

struct device {
	struct memif_server *memif; /* if set, our own memif server is used, not a driver */
	struct nic *nic;	    /* NULL if the driver only copies frames, as af_packet does */
	uint16_t eth_id;
	uint16_t rx_queues;
	uint16_t tx_queues; /* at most the number of workers */
	bool sends_chains;
	bool needs_ticks;
	uint8_t frame_size_min;	 /* shorter frames need device_pad(); 0 if none do */
	uint32_t frame_size_max; /* the longest frame that it sends whole */
	struct rte_mempool *pool;

	char name[SPEC_NAME_SIZE];
	enum device_kind kind;
	struct mac_address mac;
	unsigned int node;	     /* the NUMA node that it is attached to */
	unsigned int buffers_kept;   /* the most that its driver does not give back when closed */
	bool started;		     /* only a memif client may be open and not started */
	bool dials;		     /* a memif client, which reconnects only when restarted */
	bool link_events;	     /* the driver reports changes of the link */
	struct interface *interface; /* the Linux side of af_packet, af_xdp and tap, or NULL */
};

struct device_request {
	const char *spec; /* a PCI address or vdev string; ",queues=N" sets the number of queues */
	uint16_t mtu;	  /* without VLAN tags */
	uint8_t vlan_tags;
	struct device_filters filters;
};

struct device_options {
	unsigned int queues;	   /* wanted in each direction: the number of workers */
	unsigned int buffers_held; /* the most that the program itself holds at one time */
	bool doubled;		   /* make the pools twice what is needed */
	unsigned int pool_size;	   /* 0: what the rings, the caches and `buffers_held` need */
	unsigned int pool_cache;   /* for each lcore; 0: the default */
	unsigned int descriptors;  /* for each queue; 0: the default */
};

struct device_set {
	unsigned int count;
	struct device devices[DEVICE_MAX];
	struct rte_mempool *pools[RTE_MAX_NUMA_NODES];
};

/* After eal_start(). `set->devices[i]` is opened for `requests[i]`. A failure leaves nothing open.
 */
int devices_open(struct device_set *set, const struct device_request *requests, unsigned int count,
		 const struct device_options *options, struct error *err);

/* Once no thread uses them. Returns how many buffers did not come back to their pools. */
unsigned int devices_close(struct device_set *set);

/* Apply a new MTU (up to `frame_size_max`) and new filters, while traffic flows. */
int device_adjust(struct device *device, const struct device_request *request, struct error *err);

/* Stop and start a device that no thread uses. Sets `started`. */
void device_restart(struct device *device);

/* Frames that were lost before the router saw them, or after it had sent them. */
struct device_drops {
	uint64_t rx_missed; /* the receive ring was full */
	uint64_t rx_no_buffer;
	uint64_t rx_errors;
	uint64_t tx_errors;
};

/* These two are for one thread, which need not be an lcore. */
void device_read_drops(const struct device *device, struct device_drops *drops);
bool device_link_is_up(const struct device *device);

/* For the two functions below. */
unsigned int nic_receive(const struct device *device, unsigned int queue, struct rte_mbuf **mbufs,
			 unsigned int count);
unsigned int nic_send(const struct device *device, unsigned int queue, struct rte_mbuf **mbufs,
		      unsigned int count);

/* One thread for each queue. A NIC may return DEVICE_RECEIVE_MIN frames though `count` is less. */
static inline unsigned int device_receive(const struct device *device, unsigned int queue,
					  struct rte_mbuf **mbufs, unsigned int count)
{
	if (device->memif != NULL)
		return memif_server_receive(device->memif, queue, mbufs, count);
	if (device->nic != NULL)
		return nic_receive(device, queue, mbufs, count);
	return rte_eth_rx_burst(device->eth_id, queue, mbufs, count);
}

/* Returns how many frames it took. The others are left at the end of `mbufs`, in their order. */
static inline unsigned int device_send(const struct device *device, unsigned int queue,
				       struct rte_mbuf **mbufs, unsigned int count)
{
	if (device->memif != NULL)
		return memif_server_send(device->memif, queue, mbufs, count);
	if (device->nic != NULL)
		return nic_send(device, queue, mbufs, count);
	return rte_eth_tx_burst(device->eth_id, queue, mbufs, count);
}

/* Pad the frames that are shorter than `frame_size_min`. Returns the bytes that were added. */
unsigned int device_pad(const struct device *device, struct rte_mbuf **mbufs, unsigned int count);

/* If `needs_ticks`, every lcore calls this regularly. `queue` is the one that it would send on. */
void device_tick(const struct device *device, unsigned int queue);
