/* Puts the Ethernet, LLC and IP headers before a protocol's PDU, and sends it. */
#pragma once

#include "feed/speaker/protocol.h"

/*
 * Send the packet on the packet socket `fd` of `port`, in fragments if it is OSPF and exceeds the
 * MTU. `datagram_id` tells its fragments from those of other packets. 0 or a negative errno.
 */
int frames_send(int fd, const struct speaker_port *port, const struct link_packet *packet,
		uint32_t datagram_id);
