/*
 * The server's side of memif, in place of DPDK's driver.
 *
 * Every frame, and every slot that describes one, was last written by another core. DPDK's driver
 * waits for those cache lines one after the other, which costs more than all of forwarding. This
 * one prefetches a burst's lines while the previous burst is forwarded. It also checks each slot
 * against the shared memory's bounds. tools/bench measures both.
 */
#pragma once

#include <sched.h>

#include <rte_mbuf.h>

#include "base/error.h"

#define MEMIF_QUEUES_MAX 64

struct memif_server;

struct memif_server_options {
	/* Abstract if it starts with '@'. Servers with different ids may share it. */
	const char *socket;
	uint32_t id;
	const char *secret; /* empty for none */
	unsigned int queues;
	bool takes_unsealed; /* memory that the client could shrink, which would kill the server */
	cpu_set_t cpus;	     /* for the socket's thread; if empty, those of its creator */
	/* Returns once every burst that had begun has ended, so that memory can be unmapped. */
	void (*wait_for_bursts)(void);
};

/* These three are for one thread. All servers are opened before any is started or closed. */
int memif_server_open(const struct memif_server_options *options, struct memif_server **server,
		      struct error *err);
int memif_server_start(struct memif_server *server, struct rte_mempool *pool, struct error *err);
void memif_server_close(struct memif_server *server);

/* As rte_eth_rx_burst() and rte_eth_tx_burst(): one thread for each queue. */
unsigned int memif_server_receive(struct memif_server *server, unsigned int queue,
				  struct rte_mbuf **mbufs, unsigned int count);
unsigned int memif_server_send(struct memif_server *server, unsigned int queue,
			       struct rte_mbuf **mbufs, unsigned int count);

/* For any thread. */
bool memif_server_is_connected(const struct memif_server *server);
uint64_t memif_server_bad_frames(const struct memif_server *server);
uint64_t memif_server_pool_misses(const struct memif_server *server);
