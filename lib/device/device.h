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
#include "device/af_packet.h"
#include "device/memif/server.h"
#include "device/spec.h"
#include "net/address.h"
#include "net/sizes.h"

#define DEVICE_MAX PORT_MAX

struct device {
	struct memif_server *memif; /* if set, our own memif server is used, not a driver */
	uint16_t eth_id;
	uint16_t rx_queues; /* each at most the number of workers */
	uint16_t tx_queues;
	bool sends_chains;
	uint32_t frame_size_max; /* the longest frame that it sends whole */
	struct rte_mempool *pool;

	char name[SPEC_NAME_SIZE];
	enum device_kind kind;
	struct mac_address mac;
	bool started;		     /* only a memif client may be open and not started */
	bool dials;		     /* a memif client, which reconnects only when restarted */
	bool link_events;	     /* the driver reports changes of the link */
	struct interface *interface; /* the Linux side of af_packet and tap, or NULL */
	struct af_packet_sockets sockets;
};

struct device_request {
	const char *spec; /* a PCI address or vdev string; ",queues=N" sets the number of queues */
	uint16_t mtu;	  /* without VLAN tags */
	uint8_t vlan_tags;
	bool promiscuous; /* multicast is always received */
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

/* Apply a new MTU (up to `frame_size_max`) and `promiscuous`, while traffic flows. */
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

/* One thread for each queue. */
static inline unsigned int device_receive(const struct device *device, unsigned int queue,
					  struct rte_mbuf **mbufs, unsigned int count)
{
	return device->memif != NULL ? memif_server_receive(device->memif, queue, mbufs, count)
				     : rte_eth_rx_burst(device->eth_id, queue, mbufs, count);
}

static inline unsigned int device_send(const struct device *device, unsigned int queue,
				       struct rte_mbuf **mbufs, unsigned int count)
{
	return device->memif != NULL ? memif_server_send(device->memif, queue, mbufs, count)
				     : rte_eth_tx_burst(device->eth_id, queue, mbufs, count);
}
