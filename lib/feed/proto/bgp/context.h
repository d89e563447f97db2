/* This router, as all its sessions see it, and the routes that it sends on each of them. */
#pragma once

#include "feed/proto/bgp/connection.h"
#include "feed/proto/bgp/settings.h"
#include "feed/proto/bgp/vrfs.h"

struct bgp_context {
	struct loop *loop;
	struct decoder *decoder;
	struct bgp_options options; /* without the peers */
	bool has_router;
	struct local_router router; /* to advertise in BGP-LS */
	struct bgp_rib *rib;	    /* NULL if no peer can send IP routes */
	struct bgp_vrfs vrfs;
};

/* Both append UPDATEs of these families to the output of an established connection. */
void bgp_queue_own_routes(const struct bgp_context *context, struct bgp_connection *connection,
			  unsigned int families);
void bgp_queue_vpn_changes(const struct bgp_context *context, struct bgp_connection *connection,
			   unsigned int families, const struct bgp_vrfs *before);
