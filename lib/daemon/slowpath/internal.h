/* What the files of the slow path share. */
#pragma once

#include "daemon/slowpath/announcer.h"
#include "daemon/slowpath/bfd_link.h"
#include "daemon/slowpath/frame.h"
#include "daemon/slowpath/host.h"
#include "daemon/slowpath/icmp.h"
#include "daemon/slowpath/live.h"
#include "daemon/slowpath/neighbors.h"
#include "daemon/slowpath/probes.h"
#include "daemon/slowpath/punt.h"
#include "daemon/slowpath/rate.h"
#include "daemon/slowpath/slowpath.h"

/*
 * Rate limits, in packets a second. Each port has its own, and unresolved neighbours are hashed to
 * several, so that one flood does not use up the others' allowance.
 */
#define DISCOVERY_RATE_PPS 10000
#define DOUBTFUL_RATE_PPS 10000
#define ECHO_RATE_PPS 10000
#define HOST_RATE_PPS 100000
#define UNRESOLVED_RATE_PPS 1000
#define UNRESOLVED_LIMITS 64

/* The deepest stack that is copied onto a fragment or an error. */
#define ONWARD_STACK_SIZE_MAX (64 * LSE_SIZE)

struct port_limits {
	struct rate_limit discovery;
	struct rate_limit doubtful;
	struct rate_limit echo;
	struct rate_limit host;
};

struct slowpath {
	/* For all threads. */
	slowpath_clock *capture_clock;
	struct punt_rings punts;
	struct rate_limit error_limit;
	struct rate_limit too_big_limit;
	struct rate_limit unresolved_limits[UNRESOLVED_LIMITS];
	struct port_limits port_limits[PORT_MAX];
	struct sender_table senders;

	/* For the main thread only, except for the few fields that say otherwise. */
	struct router *router;
	struct loop *loop;
	struct router_observer observer;
	bool device_down[DEVICE_MAX];
	bool adjacencies_are_stale; /* see slowpath_publish() */
	struct live live;
	struct neighbors neighbors;
	struct host host;
	struct announcer announcers[PORT_MAX];
	struct bfd_link bfd;
	struct bfd_observer *bfd_observer;
	struct probes probes;

	uint8_t scratch[WORKER_MAX + 1][FRAME_SCRATCH_SIZE]; /* the last is the main thread's */
};

/* Whose routing table gives the packet's IP addresses their meaning. */
enum payload_owner {
	OWNER_THIS_ROUTER,   /* it is routed here, in the global table or a VRF */
	OWNER_LIKELY_GLOBAL, /* it is switched on its last ordinary label */
	OWNER_REMOTE,	     /* it has a label, perhaps a VPN's, that only another router knows */
};

/* A packet that the data path has handed over, while its worker handles it. */
struct slow_packet {
	struct slowpath *slowpath;
	struct worker *worker;
	const struct snapshot *snapshot;
	const struct exception *exception;
	struct parsed_packet packet;
	enum payload_owner owner;
	/*
	 * A port in the packet's VRF, which stands for that VRF: the arrival port, unless a label
	 * has led the packet into another VRF. NO_PORT if that VRF has no port.
	 */
	unsigned int home_port;
};

static inline bool slowpath_is_live(const struct slowpath *slowpath)
{
	return slowpath->capture_clock == NULL;
}

static inline const struct port *slow_arrival_port(const struct slow_packet *slow)
{
	return &slow->snapshot->ports->ports[slow->exception->port];
}

static inline const struct port *slow_home_port(const struct slow_packet *slow)
{
	return &slow->snapshot->ports->ports[slow->home_port];
}

/* If not, the frame has already been rewritten for its next hop. */
static inline bool slow_is_as_arrived(const struct slow_packet *slow)
{
	return slow->exception->adjacency == NULL;
}

/* --- On a worker: handle.c --- */

/* Whether the packet passes `limit`, which no one `sender` can use up for the others. */
bool slow_within_rate(const struct slow_packet *slow, struct rate_limit *limit, uint32_t rate_pps,
		      const struct ip_address *sender);

/* Build a new frame, and count it as generated. NULL if there is no buffer. */
struct rte_mbuf *slow_build_frame(const struct slow_packet *slow, const struct piece *pieces,
				  size_t count);

/* Each of these takes the frame: the caller must not use it afterwards. */
void slow_consume(const struct slow_packet *slow);
void slow_drop(const struct slow_packet *slow, enum drop_reason reason);
void slow_punt(const struct slow_packet *slow, const struct punt *punt);
void slow_await_neighbor(const struct slow_packet *slow, struct rte_mbuf *mbuf);

/* --- On a worker: local.c and oversize.c --- */

void slow_handle_local(const struct slow_packet *slow);
void slow_handle_oversize(const struct slow_packet *slow);

/* What is sent in place of an oversize packet. Only the first keeps its Flow-IDs. */
enum onward_frame {
	ONWARD_FIRST_FRAGMENT,
	ONWARD_LATER_FRAGMENT,
	ONWARD_ERROR,
};

/* Send an IP packet to the oversize packet's next hop, under its labels. False if that fails. */
bool slow_send_onward(const struct slow_packet *slow, enum onward_frame role, struct piece header,
		      struct piece data);

/* --- On a worker: return_path.c --- */

enum return_path {
	RETURN_TO_SENDER, /* to the MAC that the frame came from */
	RETURN_BY_ROUTE,
	RETURN_ALONG_LSP, /* on to the end of the LSP, which has a route (RFC 3032 section 2.3.2) */
	RETURN_NONE,
};

/* Set `owner` and `home_port`. */
void slow_find_home(struct slow_packet *slow);

enum return_path slow_find_return_path(const struct slow_packet *slow);

/* Both send an IP packet, in two pieces, to the source of this one. The second finds the path. */
void slow_send_back(const struct slow_packet *slow, enum return_path path, struct piece head,
		    struct piece rest);
void slow_send_reply(const struct slow_packet *slow, struct piece head, struct piece rest);

/* --- errors.c --- */

/* On a worker: send an ICMP error, if one is allowed. The packet itself stays with the caller. */
void slow_send_error(const struct slow_packet *slow, enum icmp_cause cause, uint16_t mtu);

/* On the main thread: tell the source of a held frame that the neighbour is silent. */
void report_silent_neighbor(struct slowpath *slowpath, const struct punt *held);

/* --- On the main thread: send.c --- */

enum urgency {
	SEND_IN_TURN,
	SEND_URGENTLY, /* ahead of the traffic, if the port's queue is full */
};

const struct port *slowpath_port(const struct slowpath *slowpath, unsigned int port);

/* False if there is no buffer. */
bool slowpath_send(struct slowpath *slowpath, unsigned int port, enum urgency urgency,
		   const struct piece *pieces, size_t count);

/* Send a frame of ARP, ND, MLD or BFD urgently, unless the link is down. */
bool slowpath_send_control(struct slowpath *slowpath, unsigned int port, const uint8_t *frame,
			   size_t size);

/* Send a frame once its destination MAC has been learnt. */
void slowpath_send_to_neighbor(struct slowpath *slowpath, unsigned int port,
			       const struct ip_address *neighbor, const struct piece *pieces,
			       size_t count);

/* Have an IP packet routed in the VRF of `port`. */
void slowpath_route_packet(struct slowpath *slowpath, unsigned int port, struct piece packet);

/* Count and free a punted frame that has served its purpose. */
void slowpath_consume(struct slowpath *slowpath, const struct punt *punt);

/* --- On the main thread: adjacencies.c --- */

/* Set the liveness bits of all next hops. */
void slowpath_sync_adjacencies(struct slowpath *slowpath);

/* At the end of a turn: tell next hops and the model of all the neighbours and sessions that
 * changed. */
void slowpath_publish(struct slowpath *slowpath);
