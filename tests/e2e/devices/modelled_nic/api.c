/* The functions of librte_ethdev that elsrd calls. The parameters have the library's names. */
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "nic.h"

#define RESET_US 20000

struct nic nics[NICS_MAX];
static uint16_t nic_count;

static const char *find_argument(const struct nic *nic, const char *key)
{
	const char *at = strstr(nic->arguments, key);

	return at != NULL ? at + strlen(key) + 1 : "";
}

unsigned int nic_argument(const struct nic *nic, const char *key)
{
	return strtoul(find_argument(nic, key), NULL, 10);
}

bool nic_is(const struct nic *nic, const char *driver)
{
	return strcmp(nic->driver, driver) == 0;
}

/* A virtual function makes up a new MAC at each reset. */
static void power_on(struct nic *nic)
{
	nic->mac = (struct rte_ether_addr){{0x02, 0xee, 0, 0, nic->resets, nic->id + 1}};
	memset(nic->extra_macs, 0, sizeof(nic->extra_macs));
	memset(nic->vlans, 0, sizeof(nic->vlans));
	nic->group_count = nic->rx_queues = nic->tx_queues = 0;
	nic->promiscuous = nic->all_multicast = nic->dead = false;
	nic->stats = (struct rte_eth_stats){0};
	for (unsigned int i = 0; i < QUEUES_MAX; i++)
		nic->queues[i].pool = NULL;
}

static void add_nic(const char *spec)
{
	struct nic *nic = &nics[nic_count];

	nic->id = nic_count++;
	snprintf(nic->address, sizeof(nic->address), "%.*s", (int)strcspn(spec, ","), spec);
	snprintf(nic->arguments, sizeof(nic->arguments), "%s", spec);

	const char *driver = find_argument(nic, "driver_name");

	snprintf(nic->driver, sizeof(nic->driver), "%.*s", (int)strcspn(driver, ","), driver);
	nic->flags = RTE_ETH_DEV_INTR_LSC | RTE_ETH_DEV_INTR_RMV;
	nic->link_up = true;
	pthread_mutex_init(&nic->lock, NULL);
	for (unsigned int i = 0; i < QUEUES_MAX; i++) {
		nic->queues[i].nic = nic;
		nic->queue_pointers[i] = &nic->queues[i];
	}
	power_on(nic);
	hardware_start(nic);
}

/* Each "-a DEVICE" becomes a model, and EAL is kept away from the machine's own PCI bus. */
int rte_eal_init(int argc, char **argv)
{
	int (*init)(int, char **) = dlsym(RTLD_NEXT, "rte_eal_init");

	for (int i = 1; i + 1 < argc; i++) {
		if (strcmp(argv[i], "-a") == 0) {
			add_nic(argv[i + 1]);
			argv[i] = argv[i + 1] = "--no-pci";
		}
	}
	return init(argc, argv);
}

static int find(const char *address)
{
	for (uint16_t id = 0; id < nic_count; id++)
		if (strcmp(nics[id].address, address) == 0)
			return id;
	return -1;
}

int rte_eth_dev_get_port_by_name(const char *name, uint16_t *port_id)
{
	if (find(name) < 0 || nic_is(&nics[find(name)], "net_mlx4"))
		return -ENODEV;
	*port_id = find(name);
	return 0;
}

int rte_eth_iterator_init(struct rte_dev_iterator *iter, const char *devargs)
{
	iter->dev_str = devargs;
	return 0;
}

uint16_t rte_eth_iterator_next(struct rte_dev_iterator *iter)
{
	int id = find(iter->dev_str);

	iter->dev_str = "";
	return id < 0 ? RTE_MAX_ETHPORTS : id;
}

void rte_eth_iterator_cleanup(struct rte_dev_iterator *iter __rte_unused)
{
}

int rte_eth_dev_info_get(uint16_t port_id, struct rte_eth_dev_info *dev_info)
{
	const struct nic *nic = &nics[port_id];

	*dev_info = (struct rte_eth_dev_info){
		.driver_name = nic->driver,
		.dev_flags = &nic->flags,
		.max_mtu = 9000,
		.max_rx_pktlen = 9026,
		.max_rx_queues = QUEUES_MAX,
		.max_tx_queues = QUEUES_MAX,
		.flow_type_rss_offloads = nic_is(nic, "net_virtio") ? 0 : RTE_ETH_RSS_IP,
		.rx_offload_capa = RTE_ETH_RX_OFFLOAD_VLAN_FILTER | RTE_ETH_RX_OFFLOAD_SCATTER,
		.tx_offload_capa =
			RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE | RTE_ETH_TX_OFFLOAD_MULTI_SEGS,
	};
	return 0;
}

int rte_eth_dev_socket_id(uint16_t port_id)
{
	return nic_argument(&nics[port_id], "numa_node");
}

int rte_eth_dev_configure(uint16_t port_id, uint16_t nb_rx_queue, uint16_t nb_tx_queue,
			  const struct rte_eth_conf *eth_conf)
{
	struct nic *nic = &nics[port_id];

	if (nic->started || (nic_is(nic, "net_vmxnet3") && !rte_is_power_of_2(nb_rx_queue)))
		return -EINVAL;
	nic->conf = *eth_conf;
	nic->rx_queues = nb_rx_queue;
	nic->tx_queues = nb_tx_queue;
	return 0;
}

int rte_eth_dev_set_mtu(uint16_t port_id, uint16_t mtu)
{
	unsigned int limit = nic_argument(&nics[port_id], "pf_mtu");

	return limit != 0 && mtu > limit ? -EINVAL : 0;
}

int rte_eth_dev_adjust_nb_rx_tx_desc(uint16_t port_id __rte_unused, uint16_t *nb_rx_desc,
				     uint16_t *nb_tx_desc)
{
	*nb_rx_desc = *nb_tx_desc = RING_SIZE;
	return 0;
}

int rte_eth_rx_queue_setup(uint16_t port_id, uint16_t rx_queue_id, uint16_t nb_rx_desc __rte_unused,
			   unsigned int socket_id __rte_unused,
			   const struct rte_eth_rxconf *rx_conf __rte_unused,
			   struct rte_mempool *mb_pool)
{
	nics[port_id].queues[rx_queue_id].pool = mb_pool;
	return rx_queue_id < nics[port_id].rx_queues ? 0 : -EINVAL;
}

int rte_eth_tx_queue_setup(uint16_t port_id, uint16_t tx_queue_id, uint16_t nb_tx_desc __rte_unused,
			   unsigned int socket_id __rte_unused,
			   const struct rte_eth_txconf *tx_conf __rte_unused)
{
	return tx_queue_id < nics[port_id].tx_queues ? 0 : -EINVAL;
}

int rte_eth_dev_start(uint16_t port_id)
{
	struct nic *nic = &nics[port_id];
	struct rte_ethdev_qdata queues = {.data = nic->queue_pointers, .clbk = nic->no_callbacks};

	pthread_mutex_lock(&nic->lock);
	for (unsigned int i = 0; i < nic->rx_queues; i++)
		queue_fill(&nic->queues[i]);
	nic->started = true;
	nic->resetting = false;
	rte_eth_fp_ops[port_id] = (struct rte_eth_fp_ops){.rx_pkt_burst = driver_receive,
							  .rxq = queues,
							  .tx_pkt_burst = driver_send,
							  .txq = queues};
	pthread_mutex_unlock(&nic->lock);
	return 0;
}

int rte_eth_dev_stop(uint16_t port_id)
{
	struct nic *nic = &nics[port_id];

	pthread_mutex_lock(&nic->lock);
	for (unsigned int i = 0; nic->started && i < nic->rx_queues; i++)
		queue_release(&nic->queues[i]);
	nic->started = false;
	pthread_mutex_unlock(&nic->lock);
	return 0;
}

int rte_eth_dev_close(uint16_t port_id)
{
	return rte_eth_dev_stop(port_id);
}

int rte_eth_dev_reset(uint16_t port_id)
{
	struct nic *nic = &nics[port_id];

	nic->resetting = true;
	rte_eth_dev_stop(port_id);
	usleep(RESET_US);
	pthread_mutex_lock(&nic->lock);

	bool possible = !nic->pf_down;

	nic->resets += possible;
	if (possible)
		power_on(nic);
	pthread_mutex_unlock(&nic->lock);
	return possible ? 0 : -EAGAIN;
}

/* A dead virtual function goes on reporting that its link is up. */
int rte_eth_link_get_nowait(uint16_t port_id, struct rte_eth_link *link)
{
	nics[port_id].misuses += nics[port_id].resetting;
	*link = (struct rte_eth_link){.link_status = nics[port_id].link_up};
	return 0;
}

int rte_eth_stats_get(uint16_t port_id, struct rte_eth_stats *stats)
{
	nics[port_id].misuses += nics[port_id].resetting;
	*stats = nics[port_id].stats;
	return 0;
}

int rte_eth_dev_callback_register(uint16_t port_id, enum rte_eth_event_type event,
				  rte_eth_dev_cb_fn cb_fn, void *cb_arg)
{
	nics[port_id].callback_arguments[event] = cb_arg;
	nics[port_id].callbacks[event] = cb_fn;
	return 0;
}

int rte_eth_dev_callback_unregister(uint16_t port_id, enum rte_eth_event_type event,
				    rte_eth_dev_cb_fn cb_fn __rte_unused, void *cb_arg __rte_unused)
{
	nics[port_id].callbacks[event] = NULL;
	return 0;
}

int rte_eth_macaddr_get(uint16_t port_id, struct rte_ether_addr *mac_addr)
{
	*mac_addr = nics[port_id].mac;
	return 0;
}

int rte_eth_dev_default_mac_addr_set(uint16_t port_id, struct rte_ether_addr *mac_addr)
{
	nics[port_id].mac = *mac_addr;
	return 0;
}

static int replace_mac(struct nic *nic, const struct rte_ether_addr *from,
		       const struct rte_ether_addr *to)
{
	for (unsigned int i = 0; i < LIST_MAX; i++) {
		if (rte_is_same_ether_addr(&nic->extra_macs[i], from)) {
			nic->extra_macs[i] = *to;
			return 0;
		}
	}
	return -ENOSPC;
}

int rte_eth_dev_mac_addr_add(uint16_t port_id, struct rte_ether_addr *mac_addr,
			     uint32_t pool __rte_unused)
{
	struct nic *nic = &nics[port_id];

	if (nic_argument(nic, "fixed_mac"))
		return -EPERM;
	if (replace_mac(nic, mac_addr, mac_addr) == 0)
		return 0;
	return replace_mac(nic, &(struct rte_ether_addr){0}, mac_addr);
}

int rte_eth_dev_mac_addr_remove(uint16_t port_id, struct rte_ether_addr *mac_addr)
{
	return replace_mac(&nics[port_id], mac_addr, &(struct rte_ether_addr){0});
}

int rte_eth_dev_set_mc_addr_list(uint16_t port_id, struct rte_ether_addr *mc_addr_set,
				 uint32_t nb_mc_addr)
{
	if (nb_mc_addr > LIST_MAX)
		return -EINVAL;
	memcpy(nics[port_id].groups, mc_addr_set, nb_mc_addr * sizeof(*mc_addr_set));
	nics[port_id].group_count = nb_mc_addr;
	return 0;
}

int rte_eth_dev_vlan_filter(uint16_t port_id, uint16_t vlan_id, int on)
{
	if ((nics[port_id].conf.rxmode.offloads & RTE_ETH_RX_OFFLOAD_VLAN_FILTER) == 0)
		return -ENOSYS;
	nics[port_id].vlans[vlan_id] = on;
	return 0;
}

/* These report success even where the host ignores them. */
int rte_eth_promiscuous_enable(uint16_t port_id)
{
	nics[port_id].promiscuous = true;
	return 0;
}

int rte_eth_promiscuous_disable(uint16_t port_id)
{
	nics[port_id].promiscuous = false;
	return 0;
}

int rte_eth_allmulticast_enable(uint16_t port_id)
{
	nics[port_id].all_multicast = true;
	return 0;
}
