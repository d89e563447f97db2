/* From the `bgp` and `router` sections of elsrd's configuration to the speaker's settings. */
#pragma once

#include "feed/proto/bgp/settings.h"
#include "feed/speaker/protocol.h"

/*
 * The command line's `defaults` give what the sections do not. There are no peers if BGP is not
 * configured. Free `peers.items`.
 */
struct bgp_options bgp_section_options(const struct speaker_config *config,
				       const struct bgp_options *defaults, struct pdu_log *log);

struct local_router bgp_section_router(const struct router_config *router);
