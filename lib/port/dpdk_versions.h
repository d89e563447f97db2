/* All that differs between the DPDK releases that elsr builds with. Code uses the newest names. */
#pragma once

#include <stdio.h>
#include <string.h>

#include <rte_bus_vdev.h>
#include <rte_dev.h>
#include <rte_version.h>

#if RTE_VERSION < RTE_VERSION_NUM(23, 3, 0, 0)
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#endif

/* In 24.11, rte_dev_probe() refuses more than 127 bytes; the bus itself takes any length. */
static inline int vdev_probe(const char *spec)
{
	char name[RTE_DEV_NAME_MAX_LEN];
	int length = (int)strcspn(spec, ",");

	snprintf(name, sizeof(name), "%.*s", length, spec);
	return rte_vdev_init(name, spec + length + (spec[length] == ','));
}
