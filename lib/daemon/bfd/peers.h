/*
 * The router's single-hop BFD sessions (RFC 5881), and what each says about its next hops.
 *
 * A peer is an address on a port, and has one session. Its clients are the next hops that ask for
 * BFD; they share the session, at the fastest of their timers. A peer lives
 * while it has clients, and a little longer to tell the neighbour that the session has ended.
 *
 * Like the sessions, this does no I/O and reads no clock. It belongs to one thread.
 */
#pragma once

#include "base/chain.h"
#include "base/map.h"
#include "daemon/bfd/session.h"
#include "net/address.h"

/* How long a new session has to come up before its next hops are avoided. */
#define BFD_START_GRACE_NS (3 * NS_PER_SECOND)

/* The longest that a session stays up without a packet while its port loses frames to overload. */
#define BFD_OVERLOAD_HOLD_NS (5 * NS_PER_SECOND)

struct bfd_peer_key {
	uint8_t port;
	struct ip_address address;
};

enum bfd_verdict {
	BFD_USABLE,	 /* up, just started, or turned off at the peer while its clients have other
			    checks */
	BFD_UNCONFIRMED, /* nothing shows that the path works, so it is used only as a last resort
			  */
	BFD_PATH_DOWN,	 /* the session was up, and has failed */
};

struct bfd_counters {
	uint64_t received;
	uint64_t sent;
	uint64_t ups;
	uint64_t failures;
	uint64_t overload_holds; /* detection times that were extended */
};

struct bfd_peer {
	struct map_node by_key;
	struct map_node by_discriminator;
	struct bfd_peer_key key;
	bool has_mac; /* as its latest client asked */
	struct mac_address mac;
	struct bfd_session session;
	enum bfd_verdict verdict;
	struct bfd_counters counters;
	struct chain clients;
	uint64_t changed_ns;	     /* when the session was made, or last entered or left Up */
	uint64_t grace_end_ns;	     /* 0 once the session has come up, or the grace has run out */
	uint64_t removal_ns;	     /* 0 while it has clients */
	bool overdue;		     /* a packet from the peer is late, and `missed` is set */
	uint64_t missed;	     /* the port's count of lost frames when that was noticed */
	struct bfd_peer *next_ended; /* among those to remove once the map has been walked */
};

struct bfd_client {
	struct map_node node;
	struct chain_link link;
	struct bfd_peer *peer;
	uint32_t interval_us;
	uint8_t multiplier;
	bool relies_on_bfd;
	char name[];
};

/* What a client asks for. */
struct bfd_request {
	struct bfd_peer_key key;
	uint32_t interval_us;
	uint8_t multiplier;
	const struct mac_address *mac; /* NULL if the neighbour's MAC is learnt, not configured */
	bool relies_on_bfd; /* neither ARP nor a routing protocol would notice a failure */
};

struct bfd_peers;

struct bfd_hooks {
	/* False if the packet could not be sent. */
	bool (*send)(struct bfd_peers *peers, const struct bfd_peer *peer,
		     const struct bfd_packet *packet);
	/* The verdict has changed, or the session has entered or left the Up state. */
	void (*changed)(struct bfd_peers *peers, const struct bfd_peer *peer, bool was_up);
	/* How many frames the port has lost so far because its receive queue was full. */
	uint64_t (*missed)(struct bfd_peers *peers, unsigned int port);
};

/* The owner sets the first two fields, and zeroes the rest. */
struct bfd_peers {
	const struct bfd_hooks *hooks;
	/* The top half of all our discriminators. Random and not zero; any thread may read it. */
	uint16_t tag;

	uint16_t serial;
	struct map clients;
	struct map by_key;
	struct map by_discriminator;
};

/* Add the client `name`, or change it. -ENOMEM, or -ENOSPC if the discriminators are used up. */
int bfd_peers_set_client(struct bfd_peers *peers, const char *name,
			 const struct bfd_request *request, uint64_t now_ns);

/* Does nothing if there is no such client. */
void bfd_peers_remove_client(struct bfd_peers *peers, const char *name, uint64_t now_ns);

struct bfd_client *bfd_peers_find_client(const struct bfd_peers *peers, const char *name);
struct bfd_peer *bfd_peers_find(const struct bfd_peers *peers, const struct bfd_peer_key *key);

/* Returns the peer that the packet was for, or NULL if it matches no session. */
struct bfd_peer *bfd_peers_receive(struct bfd_peers *peers, const struct bfd_peer_key *from,
				   const struct bfd_packet *packet, uint64_t now_ns);

/* Do all that is due. Returns when to call again, or UINT64_MAX if there is no need. */
uint64_t bfd_peers_run(struct bfd_peers *peers, uint64_t now_ns);

void bfd_peers_free(struct bfd_peers *peers);
