/* The neighbour cache, and the packets that wait for it. Main thread only. */
#pragma once

#include "base/map.h"
#include "daemon/slowpath/punt.h"

#define NEIGHBOR_CACHE_MAX 16384     /* not counting those that next hops name */
#define NEIGHBORS_UNANSWERED_MAX 512 /* so that an address scan cannot fill the cache */
#define HELD_PER_NEIGHBOR_MAX 64
#define HELD_BUFFERS_MAX 1024

struct slowpath;

struct neighbor_key {
	uint8_t port;
	struct ip_address address;
};

struct neighbor {
	struct map_node node;
	struct neighbor_key key;
	bool resolved;
	struct mac_address mac;
	bool has_failed;   /* it was given up on, and has not answered a solicitation since */
	bool routed;	   /* it has been a packet's destination, so it gets a host route */
	unsigned int pins; /* the next hops that name it; with any, it is never removed */
	uint64_t required_in_pass; /* the last in which an adjacency led to it */
	bool is_known; /* it has answered or been pinned, so it is not among `unanswered` */
	unsigned int solicitations; /* sent since it was last heard */
	uint64_t confirmed_ns;	    /* 0 if its MAC is known only from its own requests */
	uint64_t next_solicitation_ns;
	unsigned int held_count;
	struct held *held_first;
	struct held *held_last;
	struct neighbor *next_silent; /* among those to remove once the map has been walked */
};

struct neighbors {
	struct map map;
	struct loop_timer tick;
	unsigned int unanswered;
	unsigned int held_buffers;
	uint64_t pass; /* counts the passes over the adjacencies */
	bool any_routed;
};

const struct neighbor *neighbors_find(const struct slowpath *slowpath, unsigned int port,
				      const struct ip_address *address);

void neighbors_learn(struct slowpath *slowpath, unsigned int port, const struct discovery *message);

/* Takes the frame of a PUNT_UNRESOLVED. */
void neighbors_deliver(struct slowpath *slowpath, const struct punt *punt);

/*
 * Resolve a neighbour, and keep asking for it until a pass over the adjacencies no longer requires
 * it. A silent next hop gets no traffic, so no packet would prompt that. NULL if memory has run
 * out.
 */
const struct neighbor *neighbors_require(struct slowpath *slowpath, unsigned int port,
					 const struct ip_address *address);

int neighbors_pin(struct slowpath *slowpath, const struct neighbor_key *key);
void neighbors_unpin(struct slowpath *slowpath, const struct neighbor_key *key);

/* Withdraw all neighbours' host routes, after a change of addresses or routes in a subnet. */
void neighbors_forget_routes(struct slowpath *slowpath);

/* After a link has come up: ask again at once, since the cable may lead somewhere else now. */
void neighbors_recheck(struct slowpath *slowpath, unsigned int port);

/* After the port has been removed. Its neighbours count as silent, and so are deleted in time. */
void neighbors_forget_port(struct slowpath *slowpath, unsigned int port);

void neighbors_free(struct slowpath *slowpath);
