/*
 * A simulated network of IGP speakers, with its own clock. Each router runs the real protocol code
 * behind a `protocol_host`. Everything that is random follows from the seed.
 *
 * Router N is called rN. It has the router ID 172.16.0.0 + N, which is also a loopback with SID
 * index N, the loopback 2001:db8::N with index 4000 + N, and the system ID N, in area 49.0001 at
 * level 2 or in area 0. Link L has the subnets 10.0.0.0 + 256 L /24 and 2001:db8:L::/64, and a
 * router's host number on it is its place among the link's members, from 1. Hellos are sent every
 * second, and a neighbour is dead after four.
 *
 * A test may change any part of a router's configuration, and then calls network_configure().
 */
#pragma once

#include "feed/export/learnt.h"
#include "feed/igp/timer.h"
#include "feed/speaker/protocol.h"
#include "feed/speaker/srlb.h"
#include "json/scan.h"

#define SIM_PORTS_MAX 32
#define SIM_MEMBERS_MAX 16

struct sim_port {
	char name[8];
	struct sim_link *link;
	struct port_config config;
	struct ip_prefix addresses[IP_FAMILY_COUNT];
};

struct sim_router {
	struct network *network;
	unsigned int number;	   /* from 1 */
	struct protocol *protocol; /* NULL while the router is stopped */

	struct speaker_config config;
	struct router_config router;
	struct loopback_config loopbacks[IP_FAMILY_COUNT];
	struct isis_config isis;
	struct ospf_config ospf;
	/* These three go by the same index, which is one less than the port's ID. */
	struct speaker_port ports[SIM_PORTS_MAX];
	struct igp_port_config igp_ports[SIM_PORTS_MAX];
	struct sim_port links[SIM_PORTS_MAX];

	char name[16];
	struct protocol_host host;
	struct decoder decoder;
	struct srlb srlb;
	struct timer wake;
	uint64_t changes_routed;
};

struct sim_member {
	struct sim_router *router;
	size_t port; /* an index */
};

struct sim_link {
	size_t member_count;
	struct sim_member members[SIM_MEMBERS_MAX];
	bool cut; /* it loses every packet, but its ports stay up */
};

struct network {
	const struct protocol_class *class;
	struct timers clock; /* `clock.now_ms` is the time */
	VECTOR(struct sim_router *) routers;
	VECTOR(struct sim_link *) links;

	unsigned int loss_percent;
	unsigned int duplicate_percent;
	unsigned int jitter_ms; /* a packet takes 1 ms and up to this much more, which reorders */
	uint64_t packets_sent;

	/* Sees each packet that is sent, and loses it by returning false. May be NULL. */
	bool (*filter)(struct sim_router *sender, const struct link_packet *packet);
	/* Called after a router's lsdb has changed, to offer it its routes. May be NULL. */
	void (*route)(struct sim_router *router);
};

/* These abort if memory runs out or a limit is passed. */
struct network *network_create(const struct protocol_class *class, uint64_t seed);
void network_destroy(struct network *network);
uint32_t network_random(struct network *network, uint32_t bound);

/* The router is stopped at first. */
struct sim_router *network_add_router(struct network *network);

/* A broadcast link between `count` routers, and a point-to-point link between two. */
struct sim_link *network_add_lan(struct sim_router *const *routers, size_t count);
struct sim_link *network_connect(struct sim_router *a, struct sim_router *b);

/* A connected mesh of `count` routers with random metrics, of which some share LANs. */
void network_add_mesh(struct network *network, size_t count);

void network_start(struct sim_router *router);
void network_start_all(struct network *network); /* that are stopped */
void network_configure(struct sim_router *router);

/* Stop at once, as in a crash. The router forgets all but its configuration. */
void network_crash(struct sim_router *router);

/* Take the link's carrier away or give it back, which every member sees at once. */
void network_set_link(struct sim_link *link, bool up);

/* Hand a packet to a router now, as if it came in on `packet->port`. */
void network_deliver(struct sim_router *router, const struct link_packet *packet);

void network_run(struct network *network, int64_t duration_ms);

/*
 * For `duration_ms`: lose, duplicate and reorder packets, flap and cut links, part the network in
 * two, and crash routers. Then mend everything.
 */
void network_torment(struct network *network, int64_t duration_ms);

/* The routes that the router computes from its lsdb. Free them with learnt_routes_free(). */
struct learnt_routes network_routes(struct sim_router *router);

/* Its route to one prefix, without the pointers into the lsdb. The type is ROUTE_NONE if none. */
struct learnt_route network_route_to(struct sim_router *router, struct ip_prefix prefix);

/* For `network.route`: give the protocol those routes. */
void network_offer_routes(struct sim_router *router);

/* A table of write_status(), as a tree for cJSON_Delete(). */
cJSON *network_status(const struct sim_router *router, enum status_table table);

/*
 * Checks of a network with one area or level. They return NULL, or say what is wrong in text that
 * lasts until the next call.
 *
 * network_check_databases(): all routers list the same instances, apart from link-scoped LSAs.
 * network_check_routes(): each router's next hops to each loopback are exactly those that lie on a
 * shortest path in the simulated links themselves, so that there is no loop and no black hole.
 */
const char *network_check_databases(const struct network *network);
const char *network_check_routes(const struct network *network);
