/* Overhears IS-IS and OSPF on one interface, in both directions. It never sends a frame. */
#pragma once

#include "base/error.h"
#include "feed/sniff/frame.h"
#include "feed/sniff/packet_socket.h"

/* Starts as `{0}`. */
struct sniffer {
	struct packet_socket socket;
	struct frame_reader reader;
};

/* Needs CAP_NET_RAW. Close it in any case. */
int sniffer_open(struct sniffer *sniffer, const char *interface, struct loop *loop, int broker,
		 struct decoder *decoder, struct error *err);
void sniffer_close(struct sniffer *sniffer);
