/*
 * A bond of several devices, on DPDK's net_bonding.
 *
 * The driver runs LACP and receives. In the modes that balance (2 and 4) the choice of a member is
 * made here instead, because the driver's hashes do not know MPLS and would put all labelled
 * traffic on one member.
 */
#pragma once

#include "device/device.h"

#define BOND_MEMBERS_MAX 16

struct bond;

/* Make the members of a bond that has been probed join it. Only then does it report their limits.
 */
int bond_open(struct device *device, const char *spec, struct error *err);

/* Stop watching the members, before the bond is closed; and close them, after it. Both take NULL.
 */
void bond_stop(struct bond *bond);
void bond_close(struct bond *bond);

/* The members are devices too, for their Linux interfaces and their counters. */
unsigned int bond_members(struct bond *bond, struct device **members);

/* Find which members can send now. Returns whether there are any. */
bool bond_refresh(struct bond *bond);

bool bond_balances(const struct bond *bond);

/* As device_send(). The frames that were not sent are moved to the end. */
unsigned int bond_send(const struct bond *bond, unsigned int queue, struct rte_mbuf **mbufs,
		       unsigned int count);
