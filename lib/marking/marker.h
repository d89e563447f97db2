/* One worker's side of alternate marking (RFC 9341): it colors and counts packets of flows. */
#pragma once

#include <stdint.h>

struct marker;

enum marking_point {
	MARKING_INGRESS,
	MARKING_TRANSIT,
	MARKING_EGRESS, /* the router that removes the flow's last triple */
};

/* Read the clock, once a burst, before the calls below. */
void marker_begin_burst(struct marker *marker, uint32_t period_ms);

/* Count a packet that gets this Flow-ID here. Returns its loss color and delay bits of the LSE. */
uint32_t marker_stamp(struct marker *marker, uint32_t flow_id);

/* Count a packet that arrived with the Flow-ID entry `lse`. */
void marker_observe(struct marker *marker, uint32_t lse, enum marking_point point);
