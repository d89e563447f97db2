/*
 * The peering with one neighbour. It lasts as long as the neighbour is configured, while its
 * connections come and go. There can be two at a time: when both ends call at once (RFC 4271
 * section 6.8), and when a peer that has restarted calls before its old connection has failed.
 */
#pragma once

#include "feed/proto/bgp/context.h"

struct bgp_session {
	struct bgp_context *context;
	struct bgp_peer_settings peer;
	char name[IP_TEXT_SIZE + 8];
	struct bgp_connection connections[2];
	struct bgp_connection *established; /* one of them, or NULL */
	struct bgp_source source;
	struct loop_timer retry, stale;
	bool is_over_limit;  /* it sent too many prefixes, and is kept down for a while */
	int64_t since_ms;    /* when it last came up or went down */
	int last_call_error; /* logged only when it changes */
	char last_error[128];
	struct log_limit limit;
};

/* NULL if memory has run out. */
struct bgp_session *bgp_session_create(struct bgp_context *context,
				       const struct bgp_peer_settings *peer);

/* Tells the peer `reason`, and forgets its routes. A shutdown leaves topology and policies stale.
 */
void bgp_session_destroy(struct bgp_session *session, enum bgp_error reason);

/* New settings reset the session, unless only `max_prefixes` differs. True if they do. */
bool bgp_session_update(struct bgp_session *session, const struct bgp_peer_settings *peer);
void bgp_session_reset(struct bgp_session *session);

/* Takes a connection from the peer. */
void bgp_session_accept(struct bgp_session *session, int fd);

/* Send this router's routes of some families again, and ask for the peer's (RFC 2918). */
void bgp_session_advertise(struct bgp_session *session, unsigned int families);
void bgp_session_ask_for(struct bgp_session *session, unsigned int families);

/* Send what has changed in the context's VRFs since they were `before`. */
void bgp_session_announce_change(struct bgp_session *session, const struct bgp_vrfs *before);

/* The families that both ends have offered; none unless it is established. */
unsigned int bgp_session_families(const struct bgp_session *session);

/* The state of the connection that has got furthest. */
enum bgp_state bgp_session_state(const struct bgp_session *session);
