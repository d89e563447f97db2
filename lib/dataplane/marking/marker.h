/* One worker's side of alternate marking (RFC 9341): it colors and counts packets of flows. */
#pragma once

#include <stdint.h>

struct marker;
struct rte_mbuf;

enum marking_point {
	MARKING_INGRESS,
	MARKING_TRANSIT,
	MARKING_EGRESS, /* the router that removes the flow's last triple */
};

/* Once a burst, before the calls of count.h. The clock is read when the first of them needs it. */
void marker_begin_burst(struct marker *marker, uint32_t period_ms);
