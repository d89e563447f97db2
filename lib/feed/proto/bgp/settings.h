/* What the speaker is to do. It comes from the command line, or from the `bgp` section. */
#pragma once

#include <netinet/tcp.h>

#include "feed/proto/bgp/advertise.h"

/* Compared as bytes, up to `max_prefixes`: a difference there resets the session. */
struct bgp_peer_settings {
	struct ip_address address;
	struct ip_address local; /* this router's end; may be absent */
	uint16_t port;		 /* to call */
	uint32_t as;
	uint32_t families;
	uint16_t listen_port; /* where the peer may call; 0 if it may not */
	uint16_t hold_s;
	bool passive;	   /* it is not called */
	bool is_disabled;  /* neither called nor answered */
	uint8_t gtsm_hops; /* RFC 5082: how far away it may be; 0 for any distance */
	uint8_t key_size;  /* RFC 2385; 0 for none */
	uint8_t key[TCP_MD5SIG_MAXKEYLEN];
	uint32_t max_prefixes;
};

struct bgp_options {
	uint32_t as;
	struct ip_address router_id;
	struct ip_address listen_address; /* absent: all */
	uint16_t listen_port;
	uint16_t hold_s;
	uint32_t retry_s;
	uint32_t stale_s;
	uint32_t takeover_s; /* how long IP routes of an earlier run wait to be learnt again */
	struct bgp_identity identity;
	VECTOR(struct bgp_peer_settings) peers;
	/* The next hop of this router's VPN routes, in each family. Absent: the session's address.
	 */
	struct ip_address loopbacks[IP_FAMILY_COUNT];
};
