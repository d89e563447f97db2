/* Memif servers as devices. They run on lib/device/memif unless the spec says driver=dpdk. */
#pragma once

#include "device/ethdev.h"

bool memif_server_is_wanted(const char *spec);

/* In place of ethdev_probe() and ethdev_configure(). */
int memif_server_probe(struct device *device, const struct device_request *request,
		       unsigned int workers, struct error *err);
