/*
 * Live BGP sessions with configured peers (RFC 4271 section 8). A peer is either called or waited
 * for, never both, so connections cannot collide.
 */
#pragma once

#include "base/error.h"
#include "base/stream.h"
#include "feed/proto/bgp/advertise.h"

struct bgp_peer_settings {
	struct ip_address address;
	struct ip_address local; /* to call from; may be absent */
	uint16_t port;
	uint32_t as;
	bool passive;
};

struct bgp_options {
	uint32_t as;
	struct ip_address router_id;
	struct ip_address listen_address; /* absent: all */
	uint16_t listen_port;
	uint16_t hold_s;
	uint32_t retry_s;
	uint32_t stale_s;
	struct bgp_identity identity;
	VECTOR(struct bgp_peer_settings) peers;
};

struct bgp_listener {
	struct loop_watch watch;
	struct bgp_speaker *speaker;
};

struct bgp_speaker {
	const struct bgp_options *config;
	struct loop *loop;
	struct decoder *decoder;
	const struct local_router *router; /* what to advertise; NULL until that is known */
	struct bgp_listener listeners[IP_FAMILY_COUNT];
	struct bgp_session *sessions; /* one for each peer */
	struct log_limit stranger_limit;
};

/* Binds the port if a peer is passive. Calls start from the loop. Close it in any case. */
int bgp_speaker_open(struct bgp_speaker *speaker, const struct bgp_options *config,
		     struct loop *loop, struct decoder *decoder, struct error *err);

/* Says goodbye to each peer. Accepts `{0}`. */
void bgp_speaker_close(struct bgp_speaker *speaker);

/* `router` is new or has changed, and outlives the speaker. */
void bgp_speaker_advertise(struct bgp_speaker *speaker, const struct local_router *router);

/* Every peer has sent End-of-RIB for every family in use. */
bool bgp_speaker_has_heard_all(const struct bgp_speaker *speaker);

void bgp_speaker_log_states(const struct bgp_speaker *speaker);
