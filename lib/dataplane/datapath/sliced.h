/* A finished frame of a slice, on its way from the data path to the shaper. */
#pragma once

#include <rte_mbuf.h>

struct sliced_packet {
	struct rte_mbuf *mbuf;
	uint16_t slid; /* a configured one, though it may have no rate on this port */
	uint8_t port;
	uint8_t tc;
};
