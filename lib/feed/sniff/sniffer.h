/* Overhears IS-IS and OSPF on one interface, in both directions. It never sends a frame. */
#pragma once

#include "base/error.h"
#include "base/loop.h"
#include "feed/sniff/frame.h"

struct sniffer {
	struct loop_watch watch;
	const char *interface;
	struct frame_reader reader;
	struct log_limit limit;
};

/* Needs CAP_NET_RAW. Close it in any case. */
int sniffer_open(struct sniffer *sniffer, const char *interface, struct loop *loop,
		 struct decoder *decoder, struct error *err);
void sniffer_close(struct sniffer *sniffer);
