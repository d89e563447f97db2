/*
 * BGP in a capture. Each direction of a connection is put back in order and decoded as if it had
 * been sent to us. Bytes that the capture lost cost only the messages that they were part of.
 */
#pragma once

#include "feed/proto/bgp/speaker.h"
#include "feed/sniff/fragments.h"

/* Starts as `{.decoder = ..., .config = ...}`. */
struct tcp_reader {
	struct decoder *decoder;
	const struct bgp_options *config; /* for the router ID, the port and the stale time */
	struct map flows;
	VECTOR(struct tcp_flow *) in_order_seen;
};

void tcp_read(struct tcp_reader *reader, struct datagram *datagram);
void tcp_reader_finish(struct tcp_reader *reader);
