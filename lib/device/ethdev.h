/* The steps that bring one device up. Pools are made between the second and the third. */
#pragma once

#include <rte_ethdev.h>

#include "device/device.h"

/* What a configured device needs of its pool. */
struct ethdev_needs {
	unsigned int node;
	unsigned int buffer_size; /* 0 if it can chain buffers */
	uint16_t rx_descriptors;
	uint16_t tx_descriptors;
	unsigned int buffers;
};

int ethdev_probe(struct device *device, const struct device_request *request, struct error *err);
int ethdev_configure(struct device *device, const struct device_request *request,
		     const struct device_options *options, struct ethdev_needs *needs,
		     struct error *err);
int ethdev_start(struct device *device, const struct ethdev_needs *needs, struct error *err);
