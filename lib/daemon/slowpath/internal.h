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

/* Packets a second. A flood on one port, or to one silent neighbour, leaves the others alone. */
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

	/* For the control thread, but for `host.attached`. */
	struct router *router;
	struct loop *loop;
	struct router_observer observer;
	struct live live;
	struct neighbors neighbors;
	struct host host;

	uint8_t scratch[WORKER_MAX + 1][FRAME_SCRATCH_SIZE]; /* the last is the control thread's */
};

/* An exception, while a worker handles it. */
struct visit {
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

static inline const struct port *visit_port(const struct visit *visit)
{
	return &visit->snapshot->ports->ports[visit->exception->port];
}

/* --- handle.c --- */

bool visit_within_rate(const struct visit *visit, struct rate_limit *limit, uint32_t rate_pps);

/* A new frame, counted as generated; or NULL. */
struct rte_mbuf *visit_generate(const struct visit *visit, const struct piece *pieces,
				size_t count);

/* Send a frame in place of one that is too big, or have it wait for the neighbour. */
void visit_send_onward(const struct visit *visit, struct rte_mbuf *mbuf, bool first);

/* Each of these three disposes of a frame. */
void visit_consume(const struct visit *visit);
void visit_drop(const struct visit *visit, enum drop_reason reason);
void visit_punt(const struct visit *visit, const struct punt *punt);

/* --- errors.c --- */

/* Send an IP packet, in two pieces, to the source of the visit's packet. */
void visit_reply(const struct visit *visit, struct piece head, struct piece rest);

/* Send an ICMP error, if one is allowed. The packet itself stays with the caller. */
void visit_report(const struct visit *visit, enum icmp_cause cause, uint16_t mtu);

/* On the control thread: tell the source of a held frame that the neighbour is silent. */
void report_silent_neighbor(struct slowpath *slowpath, const struct punt *held);

/* --- local.c --- */

void visit_local(const struct visit *visit);
