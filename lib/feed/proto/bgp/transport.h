/* BGP's TCP sockets, with their signatures (RFC 2385) and their TTL checks (RFC 5082). */
#pragma once

#include "feed/proto/bgp/message.h"
#include "feed/proto/bgp/settings.h"

/* Each of these returns a negative errno if it fails. */

/* A socket on which a call to the peer is under way. */
int bgp_transport_call(const struct bgp_peer_settings *peer);

/* A socket that is ready to be bound and to listen. */
int bgp_transport_listener(enum ip_family family);

/* Have a socket sign and check what it exchanges with the peer, if that has a key. */
int bgp_transport_set_key(int fd, const struct bgp_peer_settings *peer);

/* Set the options of a connection with the peer, whichever end began it. */
int bgp_transport_tune(int fd, const struct bgp_peer_settings *peer);

/*
 * Whether an accepted call fails the peer's GTSM (RFC 5082 section 3). A listener serves many
 * peers, so Linux takes in segments of any TTL until the connection has been accepted and tuned.
 */
bool bgp_transport_is_too_far(int fd, const struct bgp_peer_settings *peer);

/* Close an accepted call, and tell the caller why (RFC 4486 section 4). */
void bgp_transport_refuse(int fd, enum bgp_error reason);
