/* Overhears IS-IS and OSPF on one interface, in both directions. It never sends a frame. */
#pragma once

#include "base/error.h"
#include "feed/sniff/archive.h"
#include "feed/sniff/frame.h"
#include "feed/sniff/packet_socket.h"

/* Starts as `{0}`. */
struct sniffer {
	struct packet_socket socket;
	struct frame_reader reader;
	struct archive *archive;
};

/* Needs CAP_NET_RAW. Close it in any case. */
int sniffer_open(struct sniffer *sniffer, const char *interface, struct loop *loop, int broker,
		 struct decoder *decoder, struct error *err);

/* Decode through `archive` from now on. */
void sniffer_use_archive(struct sniffer *sniffer, struct archive *archive);

void sniffer_close(struct sniffer *sniffer);
