/* What the files of the slow path share. */
#pragma once

#include "daemon/slowpath/frame.h"
#include "daemon/slowpath/host.h"
#include "daemon/slowpath/icmp.h"
#include "daemon/slowpath/live.h"
#include "daemon/slowpath/neighbors.h"
#include "daemon/slowpath/punt.h"
#include "daemon/slowpath/rate.h"
#include "daemon/slowpath/slowpath.h"

/*
 * Rate limits, in packets a second. Each port has its own, and unresolved neighbours are hashed to
 * several, so that one flood does not use up the others' allowance.
 */
#define DISCOVERY_RATE_PPS 10000
#define ECHO_RATE_PPS 10000
#define HOST_RATE_PPS 100000
#define UNRESOLVED_RATE_PPS 1000
#define UNRESOLVED_LIMITS 64

struct slowpath {
	/* For all threads. */
	slowpath_clock *capture_clock;
	struct punt_ring punts;
	struct rate_limit error_limit;
	struct rate_limit unresolved_limits[UNRESOLVED_LIMITS];
	struct {
		struct rate_limit discovery;
		struct rate_limit echo;
		struct rate_limit host;
	} port_limits[PORT_MAX];

	/* For the control thread only, except that workers read `host.attached`. */
	struct router *router;
	struct loop *loop;
	struct router_observer observer;
	bool device_down[DEVICE_MAX];
	struct live live;
	struct neighbors neighbors;
	struct host host;

	uint8_t scratch[WORKER_MAX + 1][FRAME_SCRATCH_SIZE]; /* the last is the control thread's */
};

/* A packet that the data path has handed over, while its worker handles it. */
struct slow_packet {
	struct slowpath *slowpath;
	struct worker *worker;
	const struct snapshot *snapshot;
	const struct exception *exception;
	struct parsed_packet packet;
};

static inline bool slowpath_is_live(const struct slowpath *slowpath)
{
	return slowpath->capture_clock == NULL;
}

static inline const struct port *slow_arrival_port(const struct slow_packet *slow)
{
	return &slow->snapshot->ports->ports[slow->exception->port];
}

/* --- handle.c --- */

bool slow_within_rate(const struct slow_packet *slow, struct rate_limit *limit, uint32_t rate_pps);

/* Build a new frame, and count it as generated. NULL if there is no buffer. */
struct rte_mbuf *slow_build_frame(const struct slow_packet *slow, const struct piece *pieces,
				  size_t count);

/*
 * Send `mbuf` to the next hop that an oversize packet was going to, or queue it until that
 * neighbour is resolved. `first` is true for the first frame that replaces the packet.
 */
void slow_send_onward(const struct slow_packet *slow, struct rte_mbuf *mbuf, bool first);

/* Each of these three takes the frame: the caller must not use it afterwards. */
void slow_consume(const struct slow_packet *slow);
void slow_drop(const struct slow_packet *slow, enum drop_reason reason);
void slow_punt(const struct slow_packet *slow, const struct punt *punt);

/* --- errors.c --- */

/* Send an IP packet, in two pieces, to the source of this packet. */
void slow_send_reply(const struct slow_packet *slow, struct piece head, struct piece rest);

/* Send an ICMP error, if one is allowed. The packet itself stays with the caller. */
void slow_send_error(const struct slow_packet *slow, enum icmp_cause cause, uint16_t mtu);

/* On the control thread: tell the source of a held frame that the neighbour is silent. */
void report_silent_neighbor(struct slowpath *slowpath, const struct punt *held);

/* --- local.c --- */

void slow_handle_local(const struct slow_packet *slow);
