/*
 * The state machine of one BFD session, in asynchronous mode and the active role (RFC 5880 section
 * 6.8). It does no I/O and reads no clock: the caller passes in packets and the time, asks for the
 * packets that are due, and calls again by bfd_session_next_ns().
 */
#pragma once

#include "daemon/bfd/packet.h"

struct bfd_session {
	enum bfd_state state;
	enum bfd_diagnostic diagnostic;
	uint32_t discriminator;
	uint32_t interval_us; /* as configured, for both directions */
	uint8_t multiplier;

	/*
	 * What our packets advertise. The peer acknowledges a change by answering a poll; until
	 * then, the safer of the advertised and the agreed value applies (section 6.8.3).
	 */
	uint32_t desired_tx_us;
	uint32_t required_rx_us;
	uint32_t agreed_tx_us;
	uint32_t agreed_rx_us;
	bool polling;
	bool final_pending; /* the last poll was answered, and more answers may be on their way */

	struct bfd_packet remote; /* the peer's last packet */
	uint64_t heard_ns;	  /* when that came */
	uint64_t expiry_ns;	  /* when the peer counts as lost; 0 if it has been already */

	bool owes_final;
	bool change_unsent;
	uint64_t sent_ns;
	uint32_t jitter; /* the state of a random generator */
};

/* `discriminator` is not zero, and no other session has it. */
void bfd_session_init(struct bfd_session *session, uint32_t discriminator, uint32_t interval_us,
		      uint8_t multiplier);
void bfd_session_set_timers(struct bfd_session *session, uint32_t interval_us, uint8_t multiplier);

/* Enter the AdminDown state, or leave it (section 6.8.16). */
void bfd_session_set_enabled(struct bfd_session *session, bool enabled);

/* `packet` has passed bfd_packet_read(), and is for this session. */
void bfd_session_receive(struct bfd_session *session, const struct bfd_packet *packet,
			 uint64_t now_ns);

/* Take the session down if its detection time has passed. */
void bfd_session_check_expiry(struct bfd_session *session, uint64_t now_ns);

/* False if no packet is due. Otherwise the caller sends `packet`, and asks again. */
bool bfd_session_transmit(struct bfd_session *session, uint64_t now_ns, struct bfd_packet *packet);

/* When a packet is next due or the detection time ends; UINT64_MAX if neither will happen. */
uint64_t bfd_session_next_ns(const struct bfd_session *session);

/* The negotiated intervals between our packets, and between the peer's. */
uint32_t bfd_session_tx_interval_us(const struct bfd_session *session);
uint32_t bfd_session_rx_interval_us(const struct bfd_session *session);

static inline uint64_t bfd_session_detection_us(const struct bfd_session *session)
{
	return (uint64_t)session->remote.multiplier * bfd_session_rx_interval_us(session);
}
