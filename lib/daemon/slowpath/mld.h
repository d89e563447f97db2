/*
 * The listener's messages of MLD, versions 1 (RFC 2710) and 2 (RFC 3810). A switch that snoops MLD
 * passes a neighbour solicitation only to the ports that have reported its group.
 */
#pragma once

#include "daemon/slowpath/packet.h"

/* So many records fit the smallest IPv6 MTU. */
#define MLD_GROUPS_PER_REPORT 60
#define MLD_FRAME_SIZE_MAX (LINK_HEADER_MAX + IPV6_MTU_MIN)

struct mld_query {
	struct ip_address group; /* unspecified in a general query */
	bool is_version_1;
	uint32_t delay_max_ms;
};

enum mld_report_kind {
	MLD_JOIN,      /* version 2: we have begun to listen */
	MLD_LISTENING, /* version 2: the answer to a query */
	MLD_VERSION_1, /* either; a report holds one group only */
};

/* False if the packet is no query, or an invalid one. */
bool mld_parse_query(const struct parsed_packet *packet, struct mld_query *query);

/* Returns the size of the frame. */
size_t mld_write_report(uint8_t out[MLD_FRAME_SIZE_MAX], const struct port *port,
			enum mld_report_kind kind, const struct ip_address *groups, size_t count);
