#include "daemon/bfd/session.h"

#include <sys/param.h>

#include "base/digest.h"
#include "base/util.h"

/* Section 6.8.3: a session that is not up sends at most one packet a second. */
#define IDLE_INTERVAL_US 1000000U

/* Section 6.8.7. This range suits every multiplier, and leaves a margin for a late timer. */
#define JITTER_PERCENT_MIN 75
#define JITTER_PERCENT_MAX 90

uint32_t bfd_session_tx_interval_us(const struct bfd_session *session)
{
	return MAX(MIN(session->desired_tx_us, session->agreed_tx_us),
		   session->remote.required_rx_us);
}

uint32_t bfd_session_rx_interval_us(const struct bfd_session *session)
{
	return MAX(MAX(session->required_rx_us, session->agreed_rx_us),
		   session->remote.desired_tx_us);
}

/* Section 6.8.3. One poll runs at a time, so that it is clear which change a Final answers. */
static void advertise_timers(struct bfd_session *session)
{
	uint32_t interval_us = session->interval_us;

	if (session->state != BFD_UP) {
		session->desired_tx_us = session->agreed_tx_us = MAX(interval_us, IDLE_INTERVAL_US);
		session->required_rx_us = session->agreed_rx_us = interval_us;
		session->polling = session->final_pending = false;
	} else if (!session->polling && !session->final_pending &&
		   (session->desired_tx_us != interval_us ||
		    session->required_rx_us != interval_us)) {
		session->desired_tx_us = session->required_rx_us = interval_us;
		session->polling = session->change_unsent = true;
	}
}

static void enter(struct bfd_session *session, enum bfd_state state, enum bfd_diagnostic diagnostic)
{
	session->state = state;
	session->diagnostic = diagnostic;
	session->change_unsent = true;
	advertise_timers(session);
}

/* Section 6.8.1. */
static void forget_peer(struct bfd_session *session)
{
	session->remote.state = BFD_DOWN;
	session->remote.my_discriminator = 0;
	session->remote.required_rx_us = 1;
	session->remote.demand = false;
	session->expiry_ns = 0;
}

void bfd_session_init(struct bfd_session *session, uint32_t discriminator, uint32_t interval_us,
		      uint8_t multiplier)
{
	*session = (struct bfd_session){
		.discriminator = discriminator,
		.interval_us = interval_us,
		.multiplier = multiplier,
		.jitter = discriminator,
	};
	forget_peer(session);
	enter(session, BFD_DOWN, BFD_NO_DIAGNOSTIC);
}

void bfd_session_set_timers(struct bfd_session *session, uint32_t interval_us, uint8_t multiplier)
{
	session->interval_us = interval_us;
	session->change_unsent |= multiplier != session->multiplier;
	session->multiplier = multiplier;
	advertise_timers(session);
	/* Section 6.8.3: a longer detection time applies at once. */
	if (session->expiry_ns != 0)
		session->expiry_ns =
			MAX(session->expiry_ns,
			    session->heard_ns + bfd_session_detection_us(session) * NS_PER_US);
}

void bfd_session_set_enabled(struct bfd_session *session, bool enabled)
{
	if (enabled == (session->state == BFD_ADMIN_DOWN))
		enter(session, enabled ? BFD_DOWN : BFD_ADMIN_DOWN, BFD_ADMINISTRATIVELY_DOWN);
}

/* The three-way handshake of section 6.2. */
static void follow_peer(struct bfd_session *session, enum bfd_state peer)
{
	switch (session->state) {
	case BFD_DOWN:
		if (peer == BFD_DOWN)
			enter(session, BFD_INIT, session->diagnostic);
		else if (peer == BFD_INIT)
			enter(session, BFD_UP, BFD_NO_DIAGNOSTIC);
		break;
	case BFD_INIT:
		if (peer == BFD_ADMIN_DOWN)
			enter(session, BFD_DOWN, BFD_NEIGHBOR_SIGNALED_DOWN);
		else if (peer != BFD_DOWN)
			enter(session, BFD_UP, BFD_NO_DIAGNOSTIC);
		break;
	case BFD_UP:
		if (peer == BFD_ADMIN_DOWN || peer == BFD_DOWN)
			enter(session, BFD_DOWN, BFD_NEIGHBOR_SIGNALED_DOWN);
		break;
	case BFD_ADMIN_DOWN:
		break;
	}
}

/* Section 6.8.6. */
void bfd_session_receive(struct bfd_session *session, const struct bfd_packet *packet,
			 uint64_t now_ns)
{
	session->remote = *packet;
	if (session->polling && packet->final) {
		session->polling = false;
		session->agreed_tx_us = session->desired_tx_us;
		session->agreed_rx_us = session->required_rx_us;
	}
	session->final_pending = packet->final;
	advertise_timers(session);
	follow_peer(session, packet->state);
	session->owes_final |= packet->poll && session->state != BFD_ADMIN_DOWN;
	session->heard_ns = now_ns;
	session->expiry_ns = now_ns + bfd_session_detection_us(session) * NS_PER_US;
}

/* Section 6.8.4. */
void bfd_session_check_expiry(struct bfd_session *session, uint64_t now_ns)
{
	if (session->expiry_ns == 0 || now_ns < session->expiry_ns)
		return;
	forget_peer(session);
	if (session->state == BFD_INIT || session->state == BFD_UP)
		enter(session, BFD_DOWN, BFD_DETECTION_TIME_EXPIRED);
}

/* Section 6.8.7. */
static uint64_t next_packet_ns(const struct bfd_session *session)
{
	bool peer_demands = session->remote.demand && session->remote.state == BFD_UP &&
			    session->state == BFD_UP;
	uint64_t percent = JITTER_PERCENT_MIN +
			   session->jitter % (JITTER_PERCENT_MAX - JITTER_PERCENT_MIN + 1);

	if (session->owes_final || session->change_unsent)
		return 0;
	if (session->remote.required_rx_us == 0 || (peer_demands && !session->polling))
		return UINT64_MAX;
	return session->sent_ns + bfd_session_tx_interval_us(session) * NS_PER_US * percent / 100;
}

bool bfd_session_transmit(struct bfd_session *session, uint64_t now_ns, struct bfd_packet *packet)
{
	if (now_ns < next_packet_ns(session))
		return false;
	*packet = (struct bfd_packet){
		.state = session->state,
		.diagnostic = session->diagnostic,
		.poll = session->polling && !session->owes_final, /* never both (section 6.5) */
		.final = session->owes_final,
		.multiplier = session->multiplier,
		.my_discriminator = session->discriminator,
		.your_discriminator = session->remote.my_discriminator,
		.desired_tx_us = session->desired_tx_us,
		.required_rx_us = session->required_rx_us,
	};
	/* A Final is sent outside the schedule, and does not move it. */
	if (session->owes_final) {
		session->owes_final = false;
		return true;
	}
	session->change_unsent = false;
	session->sent_ns = now_ns;
	session->jitter = digest_word(session->jitter, now_ns);
	return true;
}

uint64_t bfd_session_next_ns(const struct bfd_session *session)
{
	uint64_t packet_ns = next_packet_ns(session);

	return session->expiry_ns != 0 ? MIN(packet_ns, session->expiry_ns) : packet_ns;
}
