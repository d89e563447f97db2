/* ARP (RFC 826) and IPv6 neighbour discovery (RFC 4861), as one kind of message. */
#pragma once

#include "daemon/slowpath/packet.h"

#define DISCOVERY_FRAME_SIZE_MAX 96

struct discovery {
	bool is_request;
	struct ip_address asked; /* of a request */

	/* The sender's addresses. In duplicate address detection, `sender` is unspecified. */
	struct ip_address sender;
	struct mac_address mac; /* the frame's source, unless `has_mac` */
	bool has_mac;
	bool overrides; /* `mac` replaces a MAC that is already in the cache */
	bool confirms;	/* it answers our request, so our frames reach the sender */
};

/* False if the packet is no such message, or an invalid one. */
bool discovery_parse(const struct parsed_packet *packet, struct discovery *message);

/* Both return the size of the frame. A request is broadcast unless the MAC is `known`. */
size_t discovery_write_request(uint8_t out[DISCOVERY_FRAME_SIZE_MAX], const struct port *port,
			       const struct ip_address *asked, const struct mac_address *known);
size_t discovery_write_answer(uint8_t out[DISCOVERY_FRAME_SIZE_MAX], const struct port *port,
			      const struct discovery *request);

/* A gratuitous ARP or an unsolicited neighbour advertisement, which updates neighbours' caches. */
size_t discovery_write_announcement(uint8_t out[DISCOVERY_FRAME_SIZE_MAX], const struct port *port,
				    const struct ip_address *own);
