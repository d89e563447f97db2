/* All that differs between the DPDK releases that elsr builds with. Code uses the newest names. */
#pragma once

#include <string.h>

#include <rte_bus_vdev.h>
#include <rte_version.h>

#include "device/spec.h"

#if RTE_VERSION < RTE_VERSION_NUM(23, 3, 0, 0)
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#endif

#if RTE_VERSION < RTE_VERSION_NUM(23, 11, 0, 0)
#define rte_eth_bond_members_get rte_eth_bond_slaves_get
#define rte_eth_bond_8023ad_member_info rte_eth_bond_8023ad_slave_info
#endif

/* In 24.11, rte_dev_probe() refuses more than 127 bytes; the bus itself takes any length. */
static inline int vdev_probe(const char *spec)
{
	char name[SPEC_NAME_SIZE];
	const char *comma = strchr(spec, ',');

	return rte_vdev_init(spec_name(spec, name), comma != NULL ? comma + 1 : "");
}
