/* Connects the BFD sessions of daemon/bfd to ports, next hops and the clock. */
#pragma once

#include "daemon/bfd/peers.h"
#include "daemon/slowpath/punt.h"
#include "rib/model/config.h"

struct slowpath;

struct bfd_link {
	struct bfd_peers peers;
	struct loop_timer timer;
	_Atomic uint64_t ports; /* a bit for each port that has had a session; workers read it */
};

/* For any thread. Whether the packet is addressed as single-hop BFD, valid or not. */
bool bfd_link_is_addressed(const struct parsed_packet *packet);

/* For any thread. False if the packet breaks a rule of RFC 5880 or RFC 5881. */
bool bfd_link_parse(const struct parsed_packet *packet, struct bfd_packet *control);

void bfd_link_init(struct bfd_link *link);
void bfd_link_free(struct bfd_link *link);

/* Start, change or end the next hop's session. `nexthop` is NULL if it has been deleted. */
void bfd_link_follow_nexthop(struct slowpath *slowpath, const char *name, unsigned int port,
			     const struct nexthop_config *nexthop);

/* False if the packet is for none of our sessions. */
bool bfd_link_receive(struct slowpath *slowpath, const struct bfd_peer_key *from,
		      const struct bfd_packet *control);

/* Handle all the PUNT_BFDs that wait. */
void bfd_link_take_punts(struct slowpath *slowpath);

enum bfd_verdict bfd_link_verdict(const struct bfd_link *link, unsigned int port,
				  const struct ip_address *address);
