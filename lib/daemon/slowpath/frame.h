/* Builds packet buffers from bytes, and parses the bytes in packet buffers. */
#pragma once

#include <rte_mbuf.h>

#include "daemon/slowpath/packet.h"

/* The largest IP packet under a deep stack. */
#define FRAME_SCRATCH_SIZE (IPV6_HEADER_SIZE + UINT16_MAX + 1024)

struct piece {
	const void *bytes;
	size_t size;
};

/* Join the pieces into a frame, of chained buffers if need be. NULL if the pool is empty. */
struct rte_mbuf *frame_build(struct rte_mempool *pool, const struct piece *pieces, size_t count);

/* A chain is copied to `scratch`, and `packet` then points there. */
void frame_parse(struct parsed_packet *packet, const struct rte_mbuf *mbuf, size_t link_size,
		 uint8_t scratch[FRAME_SCRATCH_SIZE]);
