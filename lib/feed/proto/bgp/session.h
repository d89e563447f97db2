/* The state machine of one peering. Private to the speaker. */
#pragma once

#include "feed/proto/bgp/speaker.h"

enum bgp_state {
	BGP_IDLE,
	BGP_CONNECT,
	BGP_OPEN_SENT,
	BGP_OPEN_CONFIRM,
	BGP_ESTABLISHED,
};

struct bgp_session {
	struct bgp_speaker *speaker;
	const struct bgp_peer_settings *peer;
	char name[IP_TEXT_SIZE + 8];
	enum bgp_state state;
	struct stream stream;
	struct bgp_sender sender;
	uint16_t hold_s; /* as agreed */
	struct loop_timer retry, hold, keepalive;
	int last_call_error; /* logged only when it changes */
	struct log_limit limit;
};

void bgp_session_init(struct bgp_session *session, struct bgp_speaker *speaker,
		      const struct bgp_peer_settings *peer);

/* Takes a connection from the peer, and closes it if there is an established one. */
void bgp_session_accept(struct bgp_session *session, int fd);

void bgp_session_advertise(struct bgp_session *session);
void bgp_session_shut_down(struct bgp_session *session);
