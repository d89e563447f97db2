/* Announces each VRF's own routes with the VRF's label (RFC 4364 section 4.3.2, RFC 4659). */
#pragma once

#include "feed/proto/bgp/update.h"
#include "feed/proto/bgp/vrfs.h"

struct bgp_announcement {
	struct buffer *out;
	const struct bgp_sender *peer;
	enum bgp_family family; /* VPNv4 or VPNv6 */
	struct ip_address next_hop;
};

/* Append the UPDATEs that take a peer from the routes of `before` to those of `after`. */
void bgp_announce(const struct bgp_announcement *announcement, const struct bgp_vrfs *before,
		  const struct bgp_vrfs *after);
