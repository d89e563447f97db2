/*
 * A model of a NIC and its driver, with the habits that DPDK 22.11's drivers have in their source.
 * Preloaded into elsrd, it takes the place of librte_ethdev for every PCI device.
 *
 * api.c is the driver as the application sees it. hardware.c is the NIC: a thread that takes frames
 * and commands from the test, over a socket named after the PCI address in $MODELLED_NIC_DIR.
 * A device's arguments choose its habits, as in "0000:ee:00.0,driver_name=net_iavf,untrusted=1".
 */
#pragma once

#include <pthread.h>
#include <stdbool.h>

#include <rte_ethdev.h>

#define NICS_MAX 4
#define QUEUES_MAX 8
#define RING_SIZE 1024
#define LIST_MAX 64

struct nic;

struct queue {
	struct nic *nic;
	struct rte_mempool *pool; /* NULL until the queue is set up */
	struct rte_mbuf *buffers[RING_SIZE];
	bool done[RING_SIZE]; /* the NIC has filled the descriptor; cleared only by a refill */
	unsigned int head;    /* the NIC fills this one next */
	unsigned int next;    /* the driver reads this one next */
	unsigned int refill_at;
	unsigned int unarmed; /* read by the driver and not refilled yet */
	unsigned int armed;   /* empty, and known to the NIC */
};

struct nic {
	char address[32];
	char arguments[256];
	char driver[32];
	uint16_t id;
	int wire;
	pthread_mutex_t lock;

	struct rte_eth_conf conf;
	uint16_t rx_queues;
	uint16_t tx_queues;
	struct queue queues[QUEUES_MAX];
	void *queue_pointers[QUEUES_MAX];
	void *no_callbacks[QUEUES_MAX];
	uint32_t flags;
	struct rte_eth_stats stats;

	struct rte_ether_addr mac;
	struct rte_ether_addr extra_macs[LIST_MAX];
	struct rte_ether_addr groups[LIST_MAX];
	unsigned int group_count;
	bool vlans[4096];
	bool promiscuous;
	bool all_multicast;

	bool started;
	bool link_up;
	bool held;	/* the driver is not polled, as when a worker stalls */
	bool dead;	/* until a reset, it passes no frames */
	bool pf_down;	/* a reset fails */
	bool resetting; /* to poll it now would read freed memory */
	/* At line rate, a copy of `last_frame` arrives for each frame that the driver returns. */
	unsigned int line_rate_frames;
	uint8_t last_frame[RTE_ETHER_MAX_VLAN_FRAME_LEN];
	size_t last_size;

	unsigned int resets;
	unsigned int misuses; /* calls that would crash or hang a real driver */

	rte_eth_dev_cb_fn callbacks[RTE_ETH_EVENT_MAX];
	void *callback_arguments[RTE_ETH_EVENT_MAX];
};

extern struct nic nics[NICS_MAX];

/* The value of a numeric argument, or 0. */
unsigned int nic_argument(const struct nic *nic, const char *key);
bool nic_is(const struct nic *nic, const char *driver);

void hardware_start(struct nic *nic);
uint16_t driver_receive(void *queue, struct rte_mbuf **mbufs, uint16_t count);
uint16_t driver_send(void *queue, struct rte_mbuf **mbufs, uint16_t count);
void queue_fill(struct queue *queue);
void queue_release(struct queue *queue);
