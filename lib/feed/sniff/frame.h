/* From Ethernet frames to the decoders, through VLAN tags, labels, IP fragments and TCP. */
#pragma once

#include "feed/sniff/fragments.h"
#include "feed/sniff/tcp.h"
#include "feed/speaker/protocol.h"

/* Starts as `{.decoder = ...}`, and with `tcp` filled in if BGP is to be followed. */
struct frame_reader {
	struct decoder *decoder;
	struct fragments fragments;
	struct tcp_reader tcp;
	/* If set, this takes each IS-IS or OSPF PDU in place of the decoders. */
	void (*take)(struct frame_reader *reader, struct link_packet *packet);
	struct mac_address sender; /* of the frame that is being read */
};

void frame_read(struct frame_reader *reader, const uint8_t *frame, size_t size);

/* What happens to a PDU unless `take` is set. */
void frame_decode_pdu(struct decoder *decoder, const struct link_packet *packet);

/* No more frames will come: decode what waits behind gaps, and free everything. */
void frame_reader_finish(struct frame_reader *reader);
