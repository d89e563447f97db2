/* An open Ethernet device, as the workers use it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <rte_mempool.h>

struct device {
	uint16_t eth_id;
	uint16_t rx_queues; /* each at most the number of workers */
	uint16_t tx_queues;
	bool sends_chains;
	uint32_t frame_size_max; /* the longest frame that it sends whole */
	struct rte_mempool *pool;
};
