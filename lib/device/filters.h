/*
 * Which frames a NIC lets in.
 *
 * Promiscuous and all-multicast mode would be enough, but Linux's i40e and ice report success to a
 * virtual function that they do not trust, and do nothing. So every address is also asked for by
 * name.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"
#include "net/address.h"
#include "net/sizes.h"

/* Groups past this number depend on all-multicast mode alone. */
#define FILTER_GROUPS_MAX 256

struct device;

/* Starts as `{0}`. No list holds a value twice. */
struct device_filters {
	bool promiscuous;
	unsigned int mac_count; /* beside the device's own */
	unsigned int vlan_count;
	unsigned int group_count;
	struct mac_address macs[PORT_MAX];
	uint16_t vlans[PORT_MAX];
	struct mac_address groups[FILTER_GROUPS_MAX];
};

struct filter_port {
	struct mac_address mac;
	uint16_t outer_vlan; /* 0 if it is untagged */
	const struct ip_prefix *addresses;
	size_t address_count;
};

/* Add what one port on `device` has to receive. */
void filters_add_port(struct device_filters *filters, const struct device *device,
		      const struct filter_port *port);

/* Bring a NIC's applied filters to its wanted ones. The caller holds its lock. */
int filters_apply(struct device *device, struct error *err);
