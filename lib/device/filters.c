#include "device/filters.h"

#include <errno.h>
#include <string.h>

#include "base/log.h"
#include "device/nic.h"

#define TRUST_ADVICE "on the host, run `ip link set PF vf N trust on spoofchk off`"

/* A host gives an untrusted function few filters, so these are only the groups in real use. */
static const struct mac_address router_groups[] = {
	{{0x33, 0x33, 0x00, 0x00, 0x00, 0x01}}, /* all IPv6 nodes, and MLD queries */
	{{0x01, 0x00, 0x5e, 0x00, 0x00, 0x05}}, /* OSPFv2: all routers, and designated ones */
	{{0x01, 0x00, 0x5e, 0x00, 0x00, 0x06}},
	{{0x33, 0x33, 0x00, 0x00, 0x00, 0x05}}, /* OSPFv3: the same */
	{{0x33, 0x33, 0x00, 0x00, 0x00, 0x06}},
	{{0x01, 0x80, 0xc2, 0x00, 0x00, 0x14}}, /* IS-IS: level 1, level 2, and point-to-point */
	{{0x01, 0x80, 0xc2, 0x00, 0x00, 0x15}},
	{{0x09, 0x00, 0x2b, 0x00, 0x00, 0x05}},
};

static bool has_mac(const struct mac_address *list, unsigned int count,
		    const struct mac_address *mac)
{
	for (unsigned int i = 0; i < count; i++)
		if (memcmp(&list[i], mac, sizeof(*mac)) == 0)
			return true;
	return false;
}

static bool has_vlan(const struct device_filters *filters, uint16_t vlan)
{
	for (unsigned int i = 0; i < filters->vlan_count; i++)
		if (filters->vlans[i] == vlan)
			return true;
	return false;
}

static void add_group(struct device_filters *filters, struct mac_address group)
{
	if (filters->group_count < FILTER_GROUPS_MAX &&
	    !has_mac(filters->groups, filters->group_count, &group))
		filters->groups[filters->group_count++] = group;
}

/* RFC 4291 section 2.7.1 and RFC 2464 section 7: it depends on an address's last three bytes. */
static struct mac_address solicited_node_group(const uint8_t last[3])
{
	return (struct mac_address){{0x33, 0x33, 0xff, last[0], last[1], last[2]}};
}

void filters_add_port(struct device_filters *filters, const struct device *device,
		      const struct filter_port *port)
{
	if (!has_mac(&device->mac, 1, &port->mac) &&
	    !has_mac(filters->macs, filters->mac_count, &port->mac)) {
		filters->macs[filters->mac_count++] = port->mac;
		filters->promiscuous = true;
	}
	if (port->outer_vlan != 0 && !has_vlan(filters, port->outer_vlan))
		filters->vlans[filters->vlan_count++] = port->outer_vlan;

	for (size_t i = 0; i < ARRAY_SIZE(router_groups); i++)
		add_group(filters, router_groups[i]);
	/* The link-local address ends as the MAC does. */
	add_group(filters, solicited_node_group(&port->mac.bytes[MAC_SIZE - 3]));
	for (size_t i = 0; i < port->address_count; i++) {
		const struct ip_address *address = &port->addresses[i].address;

		if (address->family == IP_V6)
			add_group(filters,
				  solicited_node_group(&address->bytes[IP_ADDRESS_SIZE - 3]));
	}
}

static struct rte_ether_addr dpdk_mac(const struct mac_address *mac)
{
	struct rte_ether_addr copy;

	memcpy(copy.addr_bytes, mac->bytes, MAC_SIZE);
	return copy;
}

/* Returns whether the driver took every address. */
static bool apply_macs(uint16_t eth_id, const struct device_filters *from,
		       const struct device_filters *to)
{
	bool taken = true;

	for (unsigned int i = 0; i < from->mac_count; i++) {
		struct rte_ether_addr mac = dpdk_mac(&from->macs[i]);

		if (!has_mac(to->macs, to->mac_count, &from->macs[i]))
			rte_eth_dev_mac_addr_remove(eth_id, &mac);
	}
	/* Adding one that it has already is no error. */
	for (unsigned int i = 0; i < to->mac_count; i++) {
		struct rte_ether_addr mac = dpdk_mac(&to->macs[i]);

		taken &= rte_eth_dev_mac_addr_add(eth_id, &mac, 0) == 0;
	}
	return taken;
}

static bool apply_groups(uint16_t eth_id, const struct device_filters *from,
			 const struct device_filters *to)
{
	struct rte_ether_addr groups[FILTER_GROUPS_MAX];

	/* iavf empties its list before it takes a new one, and loses frames meanwhile. */
	if (from->group_count == to->group_count &&
	    memcmp(from->groups, to->groups, to->group_count * sizeof(to->groups[0])) == 0)
		return true;
	for (unsigned int i = 0; i < to->group_count; i++)
		groups[i] = dpdk_mac(&to->groups[i]);
	return rte_eth_dev_set_mc_addr_list(eth_id, groups, to->group_count) == 0;
}

static bool apply_vlans(uint16_t eth_id, const struct device_filters *from,
			const struct device_filters *to)
{
	bool taken = true;

	for (unsigned int i = 0; i < from->vlan_count; i++)
		if (!has_vlan(to, from->vlans[i]))
			rte_eth_dev_vlan_filter(eth_id, from->vlans[i], 0);
	for (unsigned int i = 0; i < to->vlan_count; i++)
		if (!has_vlan(from, to->vlans[i]))
			taken &= rte_eth_dev_vlan_filter(eth_id, to->vlans[i], 1) == 0;
	return taken;
}

static void warn_of_refusal(const struct device *device, const char *what)
{
	log_warning("%s: the host refuses to pass %s to this virtual function; " TRUST_ADVICE,
		    device->name, what);
}

int filters_apply(struct device *device, struct error *err)
{
	struct nic *nic = device->nic;
	const struct device_filters *wanted = &nic->wanted;
	bool is_vf = nic->quirks->virtual_function;
	bool has_macs = apply_macs(device->eth_id, &nic->applied, wanted);
	bool has_groups = apply_groups(device->eth_id, &nic->applied, wanted);

	if (is_vf && !has_macs)
		warn_of_refusal(device, "a port's `mac`");
	if (is_vf && !has_groups)
		warn_of_refusal(device, "the multicast of neighbour discovery, OSPF and IS-IS");
	if ((nic->conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER) &&
	    !apply_vlans(device->eth_id, &nic->applied, wanted))
		warn_of_refusal(device, "a port's VLAN");
	nic->applied = *wanted;
	nic->has_vlans = wanted->vlan_count > 0;

	/* Without all-multicast mode, only promiscuous mode lets in the groups that Linux joins. */
	bool has_all_groups = rte_eth_allmulticast_enable(device->eth_id) == 0;
	int status = wanted->promiscuous || (!has_all_groups && device->kind == DEVICE_PCI)
			     ? rte_eth_promiscuous_enable(device->eth_id)
			     : rte_eth_promiscuous_disable(device->eth_id);

	if (status < 0 && status != -ENOTSUP && !has_macs)
		return error_set(
			err, status,
			"%s: cannot receive for a MAC other than its own (%s); leave `mac` out, or for a virtual function, " TRUST_ADVICE,
			device->name, rte_strerror(-status));
	return 0;
}
