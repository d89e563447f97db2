/* Getting DPDK to open a device, with arguments that work, and closing it again. */
#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "device/bond.h"
#include "device/dpdk_versions.h"
#include "device/interface.h"
#include "device/memif_driver.h"
#include "device/nic.h"
#include "device/socket_file.h"
#include "device/spec_check.h"

#define AF_PACKET_SLOT_SIZE_DEFAULT 2048
#define AF_PACKET_SLOTS 1024

/* The driver takes its slots to lie end to end, so a large one must fill whole pages. */
unsigned int af_packet_slot_size(const struct device_request *request)
{
	unsigned int needed = ethdev_frame_size(request) + AF_PACKET_RX_OVERHEAD;

	return spec_number(request->spec, "framesz",
			   needed <= AF_PACKET_SLOT_SIZE_DEFAULT
				   ? AF_PACKET_SLOT_SIZE_DEFAULT
				   : RTE_ALIGN_CEIL(needed, (unsigned int)getpagesize()));
}

static void add_default(char spec[SPEC_SIZE], const char *key, unsigned int value)
{
	size_t length = strlen(spec);

	if (!spec_get(spec, key, NULL, 0))
		snprintf(spec + length, SPEC_SIZE - length, ",%s=%u", key, value);
}

/* Returns the index of the interface that `iface` names. */
static int find_interface(const struct device *device, const char *spec, struct error *err)
{
	char name[SPEC_NAME_SIZE];

	if (!spec_get(spec, "iface", name, sizeof(name)))
		return error_set(err, -EINVAL, "%s: name the Linux interface, as in %s,iface=eth1",
				 device->name, device->name);

	unsigned int index = if_nametoindex(name);

	if (index == 0)
		return error_set(err, -ENODEV, "%s: there is no interface %s; `ip link` lists them",
				 device->name, name);
	return (int)index;
}

/* What arrives on a queue without a socket goes to Linux, so take them all unless told which. */
static int prepare_af_xdp(const struct device *device, char spec[SPEC_SIZE], struct error *err)
{
	int index = find_interface(device, spec, err);

	if (index > 0 && !spec_get(spec, "start_queue", NULL, 0))
		add_default(spec, "queue_count", interface_queue_count(index));
	return index < 0 ? index : 0;
}

static int prepare_af_packet(const struct device *device, const struct device_request *request,
			     char spec[SPEC_SIZE], struct error *err)
{
	unsigned int slot_size = af_packet_slot_size(request);

	if (find_interface(device, spec, err) < 0)
		return err->code;
	if (slot_size < ethdev_frame_size(request) + AF_PACKET_RX_OVERHEAD)
		return error_set(err, -EINVAL,
				 "%s: framesz=%u is too small for an MTU of %u; leave it out",
				 device->name, slot_size, request->mtu);
	add_default(spec, "framesz", slot_size);
	add_default(spec, "blocksz", RTE_MAX(slot_size, (unsigned int)getpagesize()));
	add_default(spec, "framecnt", AF_PACKET_SLOTS);
	add_default(spec, "qpairs", spec_number(request->spec, "queues", 1));
	return 0;
}

static const char *probe_advice(enum device_kind kind)
{
	switch (kind) {
	case DEVICE_PCI:
		return "check that its DPDK driver is installed, that the IOMMU is on, and that the memlock limit is high enough";
	case DEVICE_AF_PACKET:
		return "it needs root or CAP_NET_RAW, and valid arguments";
	case DEVICE_BOND:
		return "it needs a mode and members, as in net_bonding0,mode=4,slave=0000:3b:00.0,slave=0000:3b:00.1";
	case DEVICE_TAP:
		return "it needs root or CAP_NET_ADMIN, /dev/net/tun, and valid arguments";
	case DEVICE_MEMIF:
		return "check its arguments, and that no other server has its socket";
	case DEVICE_PCAP:
		return "check its arguments, and that its files can be opened";
	default:
		return "check its name and arguments, and that its DPDK driver is installed";
	}
}

bool ethdev_find(const char *name, uint16_t *eth_id)
{
	struct rte_dev_iterator iterator;

	if (rte_eth_dev_get_port_by_name(name, eth_id) == 0)
		return true;
	if (spec_kind(name) != DEVICE_PCI)
		return false;
	/* mlx4, mana and nfp do not name a port by its PCI address. */
	RTE_ETH_FOREACH_MATCHING_DEV(*eth_id, name, &iterator)
	{
		rte_eth_iterator_cleanup(&iterator);
		return true;
	}
	return false;
}

static int prepare(struct device *device, const struct device_request *request,
		   char spec[SPEC_SIZE], struct error *err)
{
	switch (device->kind) {
	case DEVICE_AF_PACKET:
		return prepare_af_packet(device, request, spec, err);
	case DEVICE_AF_XDP:
		return prepare_af_xdp(device, spec, err);
	case DEVICE_MEMIF:
		device->dials =
			!spec_has(spec, "role", "server") && !spec_has(spec, "role", "master");
		memif_remove_stale_socket(spec);
		return memif_check_hook(device->name, err);
	case DEVICE_VHOST:
		if (!spec_has(spec, "client", "1"))
			socket_file_remove_if_stale(spec, "iface");
		return 0;
	default:
		return 0;
	}
}

int ethdev_probe(struct device *device, const struct device_request *request, struct error *err)
{
	char spec[SPEC_SIZE];

	if (prepare(device, request, spec_for_driver(request->spec, spec), err) < 0)
		return err->code;
	/* EAL has probed PCI devices, and any that its own options name. */
	if (ethdev_find(device->name, &device->eth_id))
		return 0;
	if (device->kind == DEVICE_OTHER)
		rte_dev_probe(spec);
	else if (device->kind != DEVICE_PCI)
		vdev_probe(spec);
	if (ethdev_find(device->name, &device->eth_id))
		return 0;

	struct error fault;
	bool is_mistyped =
		spec_check(request->spec, ethdev_frame_size(request), &fault) == SPEC_WRONG;

	return error_set(err, -ENODEV, "%s: cannot open the device; %s", device->name,
			 is_mistyped ? fault.message : probe_advice(device->kind));
}

int ethdev_inspect(struct device *device, struct error *err)
{
	struct rte_eth_dev_info info;
	int node = rte_eth_dev_socket_id(device->eth_id);
	int status = rte_eth_dev_info_get(device->eth_id, &info);

	if (status < 0)
		return ethdev_fail(device, status, "query the driver", err);
	if (node >= 0 && node < RTE_MAX_NUMA_NODES)
		device->node = node;
	if (device->nic != NULL) {
		device->nic->quirks = quirks_of(info.driver_name);
		device->frame_size_min = device->nic->quirks->frame_size_min;
		device->needs_ticks = device->nic->quirks->needs_timers;
	}
	if (device->kind == DEVICE_AF_PACKET || device->kind == DEVICE_AF_XDP ||
	    device->kind == DEVICE_TAP)
		return interface_open(info.if_index, device, &device->interface, err);
	return 0;
}

int ethdev_open(struct device *device, const struct device_request *request, struct error *err)
{
	if ((spec_kind_is_nic(device->kind) && nic_create(device, err) < 0) ||
	    ethdev_inspect(device, err) < 0)
		return err->code;
	return device->kind == DEVICE_BOND ? bond_open(device, request->spec, err) : 0;
}

void ethdev_close(struct device *device)
{
	struct bond *bond = device->nic != NULL ? device->nic->bond : NULL;

	if (device->nic != NULL)
		recovery_stop(device);
	bond_stop(bond);
	if (device->started)
		rte_eth_dev_stop(device->eth_id);
	rte_eth_dev_close(device->eth_id);
	bond_close(bond);
	interface_close(device->interface);
	nic_destroy(device);
}
