/*
 * The decoders' end of the channel to the route publisher, which publish/routes.h describes. It
 * sends the RIB's queue in batches, as fast as elsrd takes them. A lone change goes at once.
 */
#pragma once

#include "feed/proto/bgp/rib/decision.h"
#include "feed/proto/bgp/vrfs.h"
#include "rpc/lines.h"

/* The owner fills in the first three members, and then calls bgp_installer_open(). */
struct bgp_installer {
	struct bgp_rib *rib;
	void (*vrfs_changed)(struct bgp_installer *installer, struct bgp_vrfs *vrfs);
	struct bgp_decision decision;

	struct line_stream channel;
	bool has_started; /* elsrd's VRFs are known, and so are the routes that it holds */
	bool is_complete; /* peers have sent all their routes, so any other that elsrd holds can go
			   */
	unsigned int batches_unanswered;
};

/* Takes `channel`. */
void bgp_installer_open(struct bgp_installer *installer, struct loop *loop, int channel);

/* Nothing is sent after this, so elsrd keeps the routes that it has. May be called twice. */
void bgp_installer_close(struct bgp_installer *installer);

void bgp_installer_set_complete(struct bgp_installer *installer);

/* Call it after every event. */
void bgp_installer_flush(struct bgp_installer *installer);
