/* The steps that bring one of DPDK's devices up, in their order. Pools are made before the last. */
#pragma once

#include <rte_ethdev.h>

#include "device/device.h"

/* What a configured device needs of its pool. */
struct ethdev_needs {
	unsigned int buffer_size; /* 0 if it can chain buffers */
	uint16_t rx_descriptors;
	uint16_t tx_descriptors;
	unsigned int buffers;
};

/* probe.c. Once ethdev_probe() has succeeded, the device needs ethdev_close(). */
int ethdev_probe(struct device *device, const struct device_request *request, struct error *err);
int ethdev_open(struct device *device, const struct device_request *request, struct error *err);
void ethdev_close(struct device *device);

/* Look up a device that DPDK has opened, by its PCI address or its name. */
bool ethdev_find(const char *name, uint16_t *eth_id);

/* Note a device's driver and NUMA node, and open its Linux interface if it has one. */
int ethdev_inspect(struct device *device, struct error *err);

unsigned int af_packet_slot_size(const struct device_request *request);

/* ethdev.c. With `one_pool`, every buffer that is sent comes from the device's own pool. */
int ethdev_configure(struct device *device, const struct device_request *request,
		     const struct device_options *options, bool one_pool,
		     struct ethdev_needs *needs, struct error *err);
int ethdev_start(struct device *device, const struct ethdev_needs *needs, struct error *err);

/* After rte_eth_dev_reset(): configure and start a NIC as before. */
int ethdev_set_up_again(struct device *device, struct error *err);

static inline unsigned int ethdev_frame_size(const struct device_request *request)
{
	return RTE_ETHER_HDR_LEN + request->vlan_tags * RTE_VLAN_HLEN + request->mtu;
}

static inline int ethdev_fail(const struct device *device, int code, const char *step,
			      struct error *err)
{
	return error_set(err, code, "%s: cannot %s: %s", device->name, step, rte_strerror(-code));
}
