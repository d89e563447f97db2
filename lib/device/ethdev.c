#include "device/ethdev.h"

#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"
#include "device/dpdk_versions.h"
#include "device/interface.h"
#include "device/memif_driver.h"

#define DESCRIPTORS_DEFAULT 1024
#define MEMIF_RING_SIZE_DEFAULT 1024
#define PCAP_CHAIN_SIZE_MAX 16128

/* What the kernel puts before a frame in an af_packet ring, at most, and what the driver allows. */
#define AF_PACKET_RX_OVERHEAD 80
#define AF_PACKET_TX_OVERHEAD 32
#define AF_PACKET_SLOT_SIZE_DEFAULT 2048
#define AF_PACKET_SLOTS 1024

static unsigned int frame_size(const struct device_request *request)
{
	return RTE_ETHER_HDR_LEN + request->vlan_tags * RTE_VLAN_HLEN + request->mtu;
}

static int fail(const struct device *device, int code, const char *step, struct error *err)
{
	return error_set(err, code, "%s: cannot %s: %s", device->name, step, rte_strerror(-code));
}

static unsigned int number_in(const char *spec, const char *key, unsigned int otherwise)
{
	char text[SPEC_NAME_SIZE];
	uint64_t value;

	if (spec_get(spec, key, text, sizeof(text)) && text_to_uint(text, INT32_MAX, &value))
		return value;
	return otherwise;
}

/* The driver takes its slots to lie end to end, so a large one must fill whole pages. */
static unsigned int af_packet_slot_size(const struct device_request *request)
{
	unsigned int needed = frame_size(request) + AF_PACKET_RX_OVERHEAD;

	return number_in(request->spec, "framesz",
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

static int prepare_af_packet(const struct device *device, const struct device_request *request,
			     char spec[SPEC_SIZE], struct error *err)
{
	unsigned int slot_size = af_packet_slot_size(request);
	char name[SPEC_NAME_SIZE];

	if (!spec_get(spec, "iface", name, sizeof(name)))
		return error_set(err, -EINVAL, "%s: name the Linux interface, as in %s,iface=eth1",
				 device->name, device->name);
	if (if_nametoindex(name) == 0)
		return error_set(err, -ENODEV, "%s: there is no interface %s; `ip link` lists them",
				 device->name, name);
	if (slot_size < frame_size(request) + AF_PACKET_RX_OVERHEAD)
		return error_set(err, -EINVAL,
				 "%s: framesz=%u is too small for an MTU of %u; leave it out",
				 device->name, slot_size, request->mtu);
	add_default(spec, "framesz", slot_size);
	add_default(spec, "blocksz", RTE_MAX(slot_size, (unsigned int)getpagesize()));
	add_default(spec, "framecnt", AF_PACKET_SLOTS);
	add_default(spec, "qpairs", number_in(request->spec, "queues", 1));
	return 0;
}

static const char *probe_advice(enum device_kind kind)
{
	switch (kind) {
	case DEVICE_PCI:
		return "check that its DPDK driver is installed, that the IOMMU is on, and that the memlock limit is high enough";
	case DEVICE_AF_PACKET:
		return "it needs root or CAP_NET_RAW, and valid arguments";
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

int ethdev_probe(struct device *device, const struct device_request *request, struct error *err)
{
	char spec[SPEC_SIZE];

	spec_for_driver(request->spec, spec);
	if (device->kind == DEVICE_AF_PACKET && prepare_af_packet(device, request, spec, err) < 0)
		return err->code;
	if (device->kind == DEVICE_MEMIF) {
		device->dials = !spec_has(spec, "role", "server");
		memif_remove_stale_socket(spec);
	}
	/* EAL has probed PCI devices, and any that its own options name. */
	if (rte_eth_dev_get_port_by_name(device->name, &device->eth_id) == 0)
		return 0;
	if (device->kind == DEVICE_AF_PACKET)
		af_packet_probe(spec, &device->sockets);
	else if (device->kind == DEVICE_OTHER)
		rte_dev_probe(spec);
	else if (device->kind != DEVICE_PCI)
		vdev_probe(spec);
	if (rte_eth_dev_get_port_by_name(device->name, &device->eth_id) == 0)
		return 0;
	return error_set(err, -ENODEV, "%s: cannot open the device; %s", device->name,
			 probe_advice(device->kind));
}

/*
 * This driver promises too much. It reports two transmit queues for every chip, though an 8254x has
 * one. And its link interrupt may never come, after which ethdev repeats the state at the start.
 */
static bool is_e1000_em(const struct rte_eth_dev_info *info)
{
	return strcmp(info->driver_name, "net_e1000_em") == 0;
}

static void choose_queues(struct device *device, const struct device_request *request,
			  const struct rte_eth_dev_info *info, unsigned int workers,
			  struct rte_eth_conf *conf)
{
	/* A memif queue that the peer did not set up would share the memory of the first. */
	unsigned int wanted =
		number_in(request->spec, "queues", device->kind == DEVICE_MEMIF ? 1 : workers);
	uint64_t rss = info->flow_type_rss_offloads &
		       (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_MPLS);
	bool is_nic = device->kind == DEVICE_PCI;

	wanted = RTE_MAX(1U, RTE_MIN(wanted, workers));
	device->rx_queues = RTE_MIN(wanted, info->max_rx_queues);
	device->tx_queues = is_e1000_em(info) ? 1 : RTE_MIN(wanted, info->max_tx_queues);
	if (device->kind == DEVICE_TAP)
		device->rx_queues = device->tx_queues;
	if (is_nic && rss == 0)
		device->rx_queues = 1;
	if (is_nic && device->rx_queues > 1) {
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
	unsigned int mtu =
		RTE_MAX(frame_size(request) - RTE_ETHER_HDR_LEN, (unsigned int)RTE_ETHER_MTU);

	if (request->mtu > mtu_max)
		return error_set(err, -EINVAL, "%s: an MTU of %u is over the device's limit of %u",
				 device->name, request->mtu, mtu_max);
	conf->rxmode.mtu = RTE_MIN(mtu, mtu_max);
	device->frame_size_max = mtu + RTE_ETHER_HDR_LEN;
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
	unsigned int size = RTE_MAX(frame_size(request), (unsigned int)RTE_MBUF_DEFAULT_DATAROOM);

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

static int count_buffers(const struct device *device, const struct device_request *request,
			 const struct device_options *options, struct ethdev_needs *needs)
{
	uint16_t wanted = options->descriptors != 0 ? options->descriptors : DESCRIPTORS_DEFAULT;
	int node = rte_eth_dev_socket_id(device->eth_id);

	needs->node = node >= 0 && node < RTE_MAX_NUMA_NODES ? node : rte_socket_id_by_idx(0);
	needs->rx_descriptors = needs->tx_descriptors = wanted;

	int status = rte_eth_dev_adjust_nb_rx_tx_desc(device->eth_id, &needs->rx_descriptors,
						      &needs->tx_descriptors);

	if (device->kind == DEVICE_MEMIF && !spec_copies_frames(request->spec))
		needs->buffers = (device->rx_queues + device->tx_queues) *
				 RTE_MAX(MEMIF_RING_SIZE_DEFAULT,
					 1 << RTE_MIN(number_in(request->spec, "rsize", 0), 14U));
	else if (!spec_copies_frames(request->spec))
		needs->buffers = device->rx_queues * needs->rx_descriptors +
				 device->tx_queues * needs->tx_descriptors;
	return status;
}

int ethdev_configure(struct device *device, const struct device_request *request,
		     const struct device_options *options, struct ethdev_needs *needs,
		     struct error *err)
{
	struct rte_eth_conf conf = {0};
	struct rte_eth_dev_info info;
	struct rte_ether_addr mac;
	int status = rte_eth_dev_info_get(device->eth_id, &info);

	if (status < 0 || (status = rte_eth_macaddr_get(device->eth_id, &mac)) < 0)
		return fail(device, status, "query the driver", err);
	memcpy(device->mac.bytes, mac.addr_bytes, MAC_SIZE);
	choose_queues(device, request, &info, options->queues, &conf);

	if (device->kind == DEVICE_PCI || device->kind == DEVICE_OTHER) {
		device->link_events =
			(*info.dev_flags & RTE_ETH_DEV_INTR_LSC) && !is_e1000_em(&info);
		conf.intr_conf.lsc = device->link_events;
		if (size_nic_frames(device, request, &info, &conf, needs, err) < 0)
			return err->code;
	} else {
		size_virtual_frames(device, request, needs);
	}
	if ((device->kind == DEVICE_AF_PACKET || device->kind == DEVICE_TAP) &&
	    (status = interface_open(info.if_index, device->kind, &device->interface)) < 0)
		return fail(device, status, "reach its Linux interface", err);

	status = rte_eth_dev_configure(device->eth_id, device->rx_queues, device->tx_queues, &conf);
	if (status < 0 || (status = count_buffers(device, request, options, needs)) < 0)
		return fail(device, status, "configure the device", err);
	if (conf.rxmode.mtu > RTE_ETHER_MTU &&
	    (status = rte_eth_dev_set_mtu(device->eth_id, conf.rxmode.mtu)) < 0 &&
	    status != -ENOTSUP)
		return fail(device, status, "set the MTU", err);
	return 0;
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

int ethdev_start(struct device *device, const struct ethdev_needs *needs, struct error *err)
{
	int status = 0;

	for (uint16_t queue = 0; status == 0 && queue < device->rx_queues; queue++)
		status = rte_eth_rx_queue_setup(device->eth_id, queue, needs->rx_descriptors,
						needs->node, NULL, device->pool);
	for (uint16_t queue = 0; status == 0 && queue < device->tx_queues; queue++)
		status = rte_eth_tx_queue_setup(device->eth_id, queue, needs->tx_descriptors,
						needs->node, NULL);
	if (status < 0)
		return fail(device, status, "set up its queues", err);
	for (uint16_t queue = 0; device->kind == DEVICE_TAP && queue < device->tx_queues; queue++)
		if (rte_eth_add_tx_callback(device->eth_id, queue, let_tap_send_jumbos, NULL) ==
		    NULL)
			return fail(device, -rte_errno, "set up its queues", err);
	status = rte_eth_dev_start(device->eth_id);
	device->started = status == 0;
	if (status < 0 && !device->dials)
		return fail(device, status, "start the device", err);
	return 0;
}
