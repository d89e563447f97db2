/* ARP (RFC 826) and IPv6 neighbour discovery (RFC 4861), as one kind of message. */
#pragma once

#include "daemon/slowpath/packet.h"

#define DISCOVERY_FRAME_SIZE_MAX 96

struct discovery {
	bool is_request;
	struct ip_address asked; /* of a request */

	/* What the message tells of its sender. The address is unspecified in a duplicate check. */
	struct ip_address sender;
	struct mac_address mac; /* the frame's source, unless `has_mac` */
	bool has_mac;
	bool overrides; /* a MAC that is already known */
	bool confirms;	/* that our own frames reach the sender */
};

/* False if the packet is no such message, or an invalid one. */
bool discovery_parse(const struct parsed_packet *packet, struct discovery *message);

/* Both return the size of the frame. A request goes to `known`, or to all if that is NULL. */
size_t discovery_write_request(uint8_t out[DISCOVERY_FRAME_SIZE_MAX], const struct port *port,
			       const struct ip_address *asked, const struct mac_address *known);
size_t discovery_write_answer(uint8_t out[DISCOVERY_FRAME_SIZE_MAX], const struct port *port,
			      const struct discovery *request);
