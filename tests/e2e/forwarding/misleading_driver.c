/*
 * Preloaded into elsrd, this makes every port behave like the NICs that look past the labels:
 * each frame is marked as UDP over IPv4 with a good checksum, and all get one RSS hash.
 */
#include <dlfcn.h>
#include <stdio.h>

#include <rte_ethdev.h>

static unsigned int marked;

static uint16_t mark(uint16_t port __rte_unused, uint16_t queue __rte_unused,
		     struct rte_mbuf **mbufs, uint16_t count, uint16_t room __rte_unused,
		     void *context __rte_unused)
{
	for (uint16_t i = 0; i < count; i++) {
		mbufs[i]->packet_type = RTE_PTYPE_L2_ETHER | RTE_PTYPE_L3_IPV4 | RTE_PTYPE_L4_UDP;
		mbufs[i]->ol_flags |= RTE_MBUF_F_RX_RSS_HASH | RTE_MBUF_F_RX_IP_CKSUM_GOOD;
		mbufs[i]->hash.rss = 0x12345678;
	}
	__atomic_fetch_add(&marked, count, __ATOMIC_RELAXED);
	return count;
}

int rte_eth_dev_start(uint16_t port)
{
	int (*start)(uint16_t) = dlsym(RTLD_NEXT, "rte_eth_dev_start");

	rte_eth_add_rx_callback(port, 0, mark, NULL);
	return start(port);
}

__attribute__((destructor)) static void report(void)
{
	fprintf(stderr, "marked %u frames\n", marked);
}
