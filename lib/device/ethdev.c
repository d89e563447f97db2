/* Configuring and starting a device, by what its driver reports and what quirks.c knows. */
#include "device/ethdev.h"

#include <errno.h>
#include <string.h>

#include "device/bond.h"
#include "device/nic.h"

#define DESCRIPTORS_DEFAULT 1024
#define MEMIF_RING_SIZE_DEFAULT 1024
#define PCAP_CHAIN_SIZE_MAX 16128

/* net_af_xdp's fill ring and completion ring each hold this many buffers, whatever is asked. */
#define AF_XDP_RING_SIZE 2048

/* A bond has the quirks of its members. They are normally all of one kind. */
static const struct quirks *quirks_for(const struct device *device)
{
	struct device *members;

	if (device->nic == NULL)
		return quirks_of("");
	return bond_members(device->nic->bond, &members) > 0 ? members[0].nic->quirks
							     : device->nic->quirks;
}

static void choose_queues(struct device *device, const struct device_request *request,
			  const struct rte_eth_dev_info *info, unsigned int workers,
			  struct rte_eth_conf *conf)
{
	const struct quirks *quirks = quirks_for(device);
	/* A memif queue that the peer did not set up would share the memory of the first. */
	unsigned int wanted =
		spec_number(request->spec, "queues", device->kind == DEVICE_MEMIF ? 1 : workers);
	uint64_t rss = info->flow_type_rss_offloads &
		       (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_MPLS);
	bool needs_rss = device->kind == DEVICE_PCI || device->kind == DEVICE_BOND;

	wanted = RTE_MAX(1U, RTE_MIN(wanted, workers));
	device->rx_queues = needs_rss && rss == 0 ? 1 : RTE_MIN(wanted, info->max_rx_queues);
	device->tx_queues = quirks->one_tx_queue ? 1 : RTE_MIN(wanted, info->max_tx_queues);
	if (quirks->rx_queues_power_of_2)
		device->rx_queues = rte_align32prevpow2(device->rx_queues);
	if (quirks->queues_in_pairs || device->kind == DEVICE_TAP)
		device->rx_queues = device->tx_queues;
	if (quirks->receives_on_all)
		device->rx_queues = info->max_rx_queues;
	if (needs_rss && rss != 0 && device->rx_queues > 1) {
		conf->rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
		conf->rx_adv_conf.rss_conf.rss_hf = rss;
	}
}

static int size_nic_frames(struct device *device, const struct device_request *request,
			   const struct rte_eth_dev_info *info, struct rte_eth_conf *conf,
			   struct ethdev_needs *needs, struct error *err)
{
	unsigned int overhead = info->max_mtu != UINT16_MAX && info->max_rx_pktlen > info->max_mtu
					? info->max_rx_pktlen - info->max_mtu
					: RTE_ETHER_HDR_LEN + RTE_ETHER_CRC_LEN;
	unsigned int mtu_max = RTE_MIN(info->max_mtu, info->max_rx_pktlen - overhead);
	unsigned int mtu = RTE_MAX(ethdev_frame_size(request) - RTE_ETHER_HDR_LEN,
				   (unsigned int)RTE_ETHER_MTU);

	if (request->mtu > mtu_max)
		return error_set(err, -EINVAL, "%s: an MTU of %u is over the device's limit of %u",
				 device->name, request->mtu, mtu_max);
	conf->rxmode.mtu = RTE_MIN(mtu, mtu_max);
	/* Most drivers allow for VLAN tags beyond the MTU, so a VLAN port can be added later. */
	device->frame_size_max =
		RTE_MAX(mtu + RTE_ETHER_HDR_LEN, conf->rxmode.mtu + overhead - RTE_ETHER_CRC_LEN);
	if (mtu + overhead <= RTE_MBUF_DEFAULT_DATAROOM)
		return 0;

	/* Chains cost most drivers their fastest code, so only jumbo frames turn them on. */
	device->sends_chains = (info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_SCATTER) &&
			       (info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_MULTI_SEGS);
	if (device->sends_chains) {
		conf->rxmode.offloads |= RTE_ETH_RX_OFFLOAD_SCATTER;
		conf->txmode.offloads |= RTE_ETH_TX_OFFLOAD_MULTI_SEGS;
	} else {
		/* NICs count their buffers in KiB. */
		needs->buffer_size = RTE_ALIGN_CEIL(mtu + overhead, 1024U);
	}
	return 0;
}

/* These drivers report limits that they do not have, and have some that they do not report. */
static void size_virtual_frames(struct device *device, const struct device_request *request,
				struct ethdev_needs *needs)
{
	unsigned int size =
		RTE_MAX(ethdev_frame_size(request), (unsigned int)RTE_MBUF_DEFAULT_DATAROOM);

	device->sends_chains = true;
	device->frame_size_max = UINT16_MAX;
	if (device->kind == DEVICE_AF_PACKET) {
		needs->buffer_size = af_packet_slot_size(request) - AF_PACKET_TX_OVERHEAD;
		device->frame_size_max = af_packet_slot_size(request) - AF_PACKET_RX_OVERHEAD;
	} else if (device->kind == DEVICE_TAP) {
		needs->buffer_size = device->frame_size_max = size;
	} else if (device->kind == DEVICE_PCAP && size > PCAP_CHAIN_SIZE_MAX) {
		device->sends_chains = false;
		needs->buffer_size = size;
	} else if (device->kind == DEVICE_PCAP) {
		device->frame_size_max = PCAP_CHAIN_SIZE_MAX;
	}
}

static int count_buffers(struct device *device, const struct device_request *request,
			 const struct device_options *options, struct ethdev_needs *needs)
{
	uint16_t wanted = options->descriptors != 0 ? options->descriptors : DESCRIPTORS_DEFAULT;
	struct device *members;

	needs->rx_descriptors = needs->tx_descriptors = wanted;

	int status = rte_eth_dev_adjust_nb_rx_tx_desc(device->eth_id, &needs->rx_descriptors,
						      &needs->tx_descriptors);

	if (device->kind == DEVICE_MEMIF && !spec_copies_frames(request->spec))
		needs->buffers = (device->rx_queues + device->tx_queues) *
				 RTE_MAX(MEMIF_RING_SIZE_DEFAULT,
					 1 << RTE_MIN(spec_number(request->spec, "rsize", 0), 14U));
	else if (!spec_copies_frames(request->spec))
		needs->buffers = device->rx_queues * needs->rx_descriptors +
				 device->tx_queues * needs->tx_descriptors;
	if (device->kind == DEVICE_BOND)
		needs->buffers *= bond_members(device->nic->bond, &members);
	if (quirks_for(device)->keeps_rings) {
		needs->buffers += device->rx_queues * 2 * AF_XDP_RING_SIZE *
				  RTE_MAX(1U, bond_members(device->nic->bond, &members));
		device->buffers_kept = needs->buffers;
	}
	return status;
}

static void choose_nic_features(struct device *device, const struct rte_eth_dev_info *info,
				bool one_pool, struct rte_eth_conf *conf)
{
	const struct quirks *quirks = quirks_for(device);

	device->link_events =
		(*info->dev_flags & RTE_ETH_DEV_INTR_LSC) && !quirks->no_link_interrupt;
	conf->intr_conf.lsc = device->link_events;
	conf->intr_conf.rmv = (*info->dev_flags & RTE_ETH_DEV_INTR_RMV) != 0;
	if (quirks->virtual_function)
		conf->rxmode.offloads |= info->rx_offload_capa & RTE_ETH_RX_OFFLOAD_VLAN_FILTER;
	/* The driver then frees sent buffers in bulk, without looking at each. */
	if (one_pool && !device->sends_chains)
		conf->txmode.offloads |= info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
}

static int apply_configuration(const struct device *device, const struct rte_eth_conf *conf,
			       struct error *err)
{
	int status =
		rte_eth_dev_configure(device->eth_id, device->rx_queues, device->tx_queues, conf);

	if (status < 0)
		return ethdev_fail(device, status, "configure the device", err);
	/* The MTU of a Linux interface is raised by interface_adjust(), which never lowers it. */
	if (conf->rxmode.mtu <= RTE_ETHER_MTU || device->interface != NULL)
		return 0;
	status = rte_eth_dev_set_mtu(device->eth_id, conf->rxmode.mtu);
	if (status == 0 || status == -ENOTSUP)
		return 0;
	if (!quirks_for(device)->virtual_function)
		return ethdev_fail(device, status, "set the MTU", err);
	return error_set(
		err, status,
		"%s: cannot set an MTU of %u, VLAN tags included; a virtual function cannot exceed its physical function, so on the host run `ip link set PF mtu %u`",
		device->name, conf->rxmode.mtu, conf->rxmode.mtu);
}

int ethdev_configure(struct device *device, const struct device_request *request,
		     const struct device_options *options, bool one_pool,
		     struct ethdev_needs *needs, struct error *err)
{
	struct rte_eth_conf conf = {0};
	struct rte_eth_dev_info info;
	int status = rte_eth_dev_info_get(device->eth_id, &info);

	if (status < 0)
		return ethdev_fail(device, status, "query the driver", err);
	choose_queues(device, request, &info, options->queues, &conf);
	if (device->nic != NULL) {
		if (size_nic_frames(device, request, &info, &conf, needs, err) < 0)
			return err->code;
		choose_nic_features(device, &info, one_pool, &conf);
		device->nic->conf = conf;
	} else {
		size_virtual_frames(device, request, needs);
	}
	if (apply_configuration(device, &conf, err) < 0)
		return err->code;
	status = count_buffers(device, request, options, needs);
	return status < 0 ? ethdev_fail(device, status, "configure the device", err) : 0;
}

/*
 * net_tap refuses a `pkt_len` over its MTU, which ethdev keeps at 1500, but it writes whatever the
 * segments hold.
 */
static uint16_t let_tap_send_jumbos(uint16_t eth_id __rte_unused, uint16_t queue __rte_unused,
				    struct rte_mbuf **mbufs, uint16_t count,
				    void *unused __rte_unused)
{
	for (uint16_t i = 0; i < count; i++)
		mbufs[i]->pkt_len =
			RTE_MIN(mbufs[i]->pkt_len, (uint32_t)RTE_ETHER_MAX_VLAN_FRAME_LEN);
	return count;
}

static int set_up_queues(const struct device *device, const struct ethdev_needs *needs,
			 struct error *err)
{
	int status = 0;

	for (uint16_t queue = 0; status == 0 && queue < device->rx_queues; queue++)
		status = rte_eth_rx_queue_setup(device->eth_id, queue, needs->rx_descriptors,
						device->node, NULL, device->pool);
	for (uint16_t queue = 0; status == 0 && queue < device->tx_queues; queue++)
		status = rte_eth_tx_queue_setup(device->eth_id, queue, needs->tx_descriptors,
						device->node, NULL);
	if (status < 0 && device->kind == DEVICE_AF_XDP)
		return error_set(
			err, status,
			"%s: cannot make its AF_XDP sockets; that needs CAP_NET_RAW, CAP_NET_ADMIN, CAP_IPC_LOCK, CAP_BPF and CAP_SYS_ADMIN (for the service, the drop-in af-xdp.conf), and no other XDP program on the interface",
			device->name);
	if (status < 0)
		return ethdev_fail(device, status, "set up its queues", err);
	for (uint16_t queue = 0; device->kind == DEVICE_TAP && queue < device->tx_queues; queue++)
		if (rte_eth_add_tx_callback(device->eth_id, queue, let_tap_send_jumbos, NULL) ==
		    NULL)
			return ethdev_fail(device, -rte_errno, "set up its queues", err);
	return 0;
}

int ethdev_start(struct device *device, const struct ethdev_needs *needs, struct error *err)
{
	struct rte_ether_addr mac;

	if (set_up_queues(device, needs, err) < 0)
		return err->code;

	int status = rte_eth_dev_start(device->eth_id);

	device->started = status == 0;
	if (status < 0 && !device->dials)
		return ethdev_fail(device, status, "start the device", err);
	/* Only now, because a bond takes its MAC from a member as it starts. */
	status = rte_eth_macaddr_get(device->eth_id, &mac);
	if (status < 0)
		return ethdev_fail(device, status, "query the driver", err);
	memcpy(device->mac.bytes, mac.addr_bytes, MAC_SIZE);
	if (device->nic == NULL)
		return 0;
	device->nic->needs = *needs;
	return device->kind == DEVICE_PCI || device->kind == DEVICE_OTHER
		       ? recovery_start(device, true, err)
		       : 0;
}

int ethdev_set_up_again(struct device *device, struct error *err)
{
	struct rte_ether_addr mac;
	int status;

	if (apply_configuration(device, &device->nic->conf, err) < 0 ||
	    set_up_queues(device, &device->nic->needs, err) < 0)
		return err->code;
	/* A virtual function that the host gave no MAC makes up a new one at every reset. */
	if (rte_eth_macaddr_get(device->eth_id, &mac) < 0 ||
	    memcmp(mac.addr_bytes, device->mac.bytes, MAC_SIZE) != 0) {
		memcpy(mac.addr_bytes, device->mac.bytes, MAC_SIZE);
		status = rte_eth_dev_default_mac_addr_set(device->eth_id, &mac);
		if (status < 0)
			return ethdev_fail(device, status, "get its MAC back", err);
	}
	status = rte_eth_dev_start(device->eth_id);
	return status < 0 ? ethdev_fail(device, status, "start the device", err) : 0;
}
