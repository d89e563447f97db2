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

/* Once a burst, before the calls below. The clock is read when the first of them needs it. */
void marker_begin_burst(struct marker *marker, uint32_t period_ms);

/* Before the calls below for this packet, so that a replay can go by the time of its capture. */
void marker_begin_packet(struct marker *marker, const struct rte_mbuf *mbuf);

/* Count a packet that gets this Flow-ID here. Returns its loss color and delay bits of the LSE. */
uint32_t marker_stamp(struct marker *marker, uint32_t flow_id);

/* Count a packet that arrived with the Flow-ID entry `lse`. */
void marker_observe(struct marker *marker, uint32_t lse, enum marking_point point);
