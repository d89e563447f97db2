#include "feed/proto/bgp/session.h"

#include <bsd/string.h>
#include <errno.h>
#include <stdio.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/digest.h"
#include "feed/common/clock.h"
#include "feed/proto/bgp/transport.h"

#define OVER_LIMIT_WAIT_S 300
#define NO_ROUTE_RETRY_MS 500

static struct bgp_connection *other_than(const struct bgp_connection *connection)
{
	struct bgp_session *session = connection->owner;

	return &session->connections[connection == &session->connections[0]];
}

enum bgp_state bgp_session_state(const struct bgp_session *session)
{
	return MAX(session->connections[0].state, session->connections[1].state);
}

unsigned int bgp_session_families(const struct bgp_session *session)
{
	const struct bgp_connection *connection = session->established;

	return connection != NULL ? connection->sender.open.families & connection->own_open.families
				  : 0;
}

static void start_connection(struct bgp_connection *connection, int fd, bool is_outgoing)
{
	struct bgp_session *session = connection->owner;
	const struct bgp_options *options = &session->context->options;

	bgp_connection_start(connection, fd, is_outgoing,
			     &(struct bgp_open){.as = options->as,
						.id = options->router_id,
						.hold_s = session->peer.hold_s,
						.families = session->peer.families});
}

static void schedule_call(struct bgp_session *session, uint64_t delay_ms)
{
	/* RFC 4271 section 10: up to a quarter less, so that two routers do not stay in step. */
	uint64_t jitter_ms = digest_word(0, monotonic_ns()) % (delay_ms / 4 + 1);

	if (!session->is_over_limit)
		loop_timer_start(session->context->loop, &session->retry, delay_ms - jitter_ms);
}

static void note_failed_call(struct bgp_session *session, int error)
{
	if (error != session->last_call_error)
		log_warning("%s: cannot connect: %s; trying again", session->name, strerror(error));
	session->last_call_error = error;
	strlcpy(session->last_error, strerror(error), sizeof(session->last_error));
}

static void on_retry(struct loop_timer *timer)
{
	struct bgp_session *session = CONTAINER_OF(timer, struct bgp_session, retry);

	session->is_over_limit = false;
	if (session->peer.passive || session->peer.is_disabled ||
	    bgp_session_state(session) != BGP_IDLE)
		return;

	int fd = bgp_transport_call(&session->peer);

	if (fd >= 0) {
		start_connection(&session->connections[0], fd, true);
		return;
	}
	/* Nothing was sent. The IGP has usually yet to find the peer, so try again soon. */
	note_failed_call(session, -fd);
	schedule_call(session, NO_ROUTE_RETRY_MS);
}

static void sweep_stale_routes(struct bgp_session *session, unsigned int families)
{
	if (session->context->rib != NULL)
		bgp_rib_sweep_stale(session->context->rib, &session->source, families);
}

static void drop_routes(struct bgp_session *session, unsigned int families)
{
	bgp_rib_mark_stale(&session->source, families);
	sweep_stale_routes(session, families);
}

static void on_stale(struct loop_timer *timer)
{
	sweep_stale_routes(CONTAINER_OF(timer, struct bgp_session, stale), BGP_FAMILIES_OF_RIB);
}

/*
 * RFC 4724 section 4.2: IP routes outlive a failure of TCP, if the peer said that it can restart,
 * but not two in a row. Topology and policies always do, as a controller is not on the data path.
 */
static void retire_routes(struct bgp_session *session, const struct bgp_open *open, bool tcp_failed)
{
	struct bgp_context *context = session->context;
	unsigned int kept = tcp_failed ? open->restartable_families & BGP_FAMILIES_OF_RIB : 0;

	if (session->peer.families & BGP_FAMILIES_OF_LSDB)
		lsdb_mark_stale(&context->decoder->lsdb, &session->peer.address,
				monotonic_ms() + (int64_t)context->options.stale_s * 1000);
	sweep_stale_routes(session, kept);
	bgp_rib_mark_stale(&session->source, kept);
	drop_routes(session, BGP_FAMILIES_OF_RIB & ~kept);
	loop_timer_start(context->loop, &session->stale, open->restart_s * 1000);
}

static void on_closed(struct bgp_connection *connection, const struct bgp_ending *ending)
{
	struct bgp_session *session = connection->owner;
	bool is_spare =
		connection != session->established && other_than(connection)->state != BGP_IDLE;

	if (is_spare)
		return;
	if (ending->state == BGP_CONNECT && ending->error != 0) {
		note_failed_call(session, ending->error);
	} else if (ending->state != BGP_CONNECT) {
		if (log_limit_allows(&session->limit))
			log_warning("%s: session closed: %s", session->name, ending->reason);
		strlcpy(session->last_error, ending->reason, sizeof(session->last_error));
		session->last_call_error = 0;
	}
	if (connection == session->established) {
		session->established = NULL;
		session->since_ms = monotonic_ms();
		retire_routes(session, &connection->sender.open, ending->error != 0);
	}
	schedule_call(session, session->context->options.retry_s * 1000);
}

/* RFC 4271 section 6.8 and RFC 6286 section 2.3: the call of the higher identifier stays. */
static bool wins_collision(const struct bgp_connection *connection)
{
	const struct bgp_open *own = &connection->own_open;
	const struct bgp_open *peer = &connection->sender.open;
	int order = memcmp(own->id.bytes, peer->id.bytes, 4);

	return connection->is_outgoing == (order != 0 ? order > 0 : own->as > peer->as);
}

static enum bgp_error on_opened(struct bgp_connection *connection)
{
	struct bgp_session *session = connection->owner;
	struct bgp_connection *other = other_than(connection);
	const struct bgp_open *open = &connection->sender.open;

	if (open->as != session->peer.as) {
		pdu_log_warning(connection->log, "the peer is in AS %u, not %u", open->as,
				session->peer.as);
		return BGP_BAD_PEER_AS;
	}
	/* RFC 6286 section 2.2 */
	if (open->as == connection->own_open.as &&
	    address_equal(&open->id, &connection->own_open.id))
		return BGP_BAD_IDENTIFIER;
	if (other->state == BGP_ESTABLISHED)
		bgp_connection_abort(other, ECONNRESET, "the peer has restarted");
	if (other->state == BGP_OPEN_CONFIRM && !wins_collision(connection))
		return BGP_CONNECTION_COLLISION;
	if (other->state == BGP_OPEN_CONFIRM)
		bgp_connection_notify(other, BGP_CONNECTION_COLLISION, NULL, 0);
	return BGP_NO_ERROR;
}

static void on_established(struct bgp_connection *connection)
{
	struct bgp_session *session = connection->owner;
	struct bgp_context *context = session->context;
	struct bgp_open open = connection->sender.open;

	session->established = connection;
	session->since_ms = monotonic_ms();
	session->last_call_error = 0;
	session->source.keeps_all_vpn_routes = !open.route_refresh;
	bgp_connection_notify(other_than(connection), BGP_CONNECTION_COLLISION, NULL, 0);

	unsigned int families = bgp_session_families(session);

	connection->sender = (struct bgp_sender){
		.address = session->peer.address,
		.open = open,
		.local_as = context->options.as,
		.local_id = context->options.router_id,
		.is_live = true,
		.ignored_families = ~session->peer.families,
		.rib_families = families & BGP_FAMILIES_OF_RIB,
		.rib = context->rib,
		.source = &session->source,
	};
	if (log_limit_allows(&session->limit))
		log_info("%s: session established%s", session->name,
			 families == 0 ? ", but the peer offers none of the address families" : "");

	/* RFC 4724 section 4.2: stale routes wait for End-of-RIB only if the peer kept using them.
	 */
	sweep_stale_routes(session, BGP_FAMILIES_OF_RIB & ~(families & open.preserved_families));
	loop_timer_start(context->loop, &session->stale, context->options.stale_s * 1000);
	bgp_queue_own_routes(context, connection, families);
	BGP_FAMILY_FOREACH (family, families)
		bgp_write_end_of_rib(&connection->stream.output, family);
}

static void enforce_limit(struct bgp_session *session)
{
	size_t count = 0;

	BGP_FAMILY_FOREACH (family, BGP_FAMILIES_OF_RIB)
		count += session->source.routes[family] - session->source.stale_routes[family];
	if (count <= session->peer.max_prefixes || session->established == NULL)
		return;
	log_warning(
		"%s has sent over %u prefixes, and stays down for %u s or until max_prefixes is "
		"changed",
		session->name, session->peer.max_prefixes, OVER_LIMIT_WAIT_S);
	session->is_over_limit = true;
	loop_timer_start(session->context->loop, &session->retry, OVER_LIMIT_WAIT_S * 1000);
	bgp_connection_notify(other_than(session->established), BGP_TOO_MANY_PREFIXES, NULL, 0);
	bgp_connection_notify(session->established, BGP_TOO_MANY_PREFIXES, NULL, 0);
}

static enum bgp_error on_received(struct bgp_connection *connection,
				  const struct bgp_message *message)
{
	struct bgp_session *session = connection->owner;

	if (message->type == BGP_ROUTE_REFRESH) {
		int family = bgp_route_refresh_decode(message);

		/* One answer may be large, so a run of requests must meet the limit on output. */
		if (family >= 0)
			bgp_session_advertise(session, BGP_FAMILY_BIT(family));
		return BGP_NO_ERROR;
	}

	enum bgp_error error =
		bgp_update_decode(session->context->decoder, &connection->sender, message);

	enforce_limit(session);
	return error;
}

static const struct bgp_connection_events events = {
	.opened = on_opened,
	.established = on_established,
	.received = on_received,
	.closed = on_closed,
};

void bgp_session_advertise(struct bgp_session *session, unsigned int families)
{
	if (session->established == NULL)
		return;
	bgp_queue_own_routes(session->context, session->established,
			     families & bgp_session_families(session));
	bgp_connection_flush(session->established);
}

void bgp_session_announce_change(struct bgp_session *session, const struct bgp_vrfs *before)
{
	if (session->established == NULL)
		return;
	bgp_queue_vpn_changes(session->context, session->established, bgp_session_families(session),
			      before);
	bgp_connection_flush(session->established);
}

void bgp_session_ask_for(struct bgp_session *session, unsigned int families)
{
	if (session->established == NULL || !session->established->sender.open.route_refresh)
		return;
	BGP_FAMILY_FOREACH (family, families & bgp_session_families(session))
		bgp_write_route_refresh(&session->established->stream.output, family);
	bgp_connection_flush(session->established);
}

void bgp_session_accept(struct bgp_session *session, int fd)
{
	struct bgp_connection *spare = &session->connections[1];

	if (bgp_transport_is_too_far(fd, &session->peer) ||
	    bgp_transport_tune(fd, &session->peer) < 0) {
		if (log_limit_allows(&session->limit))
			log_warning("%s: refused a call that does not pass gtsm_hops",
				    session->name);
		close(fd);
		return;
	}
	if (session->is_over_limit || session->peer.is_disabled) {
		bgp_transport_refuse(fd, BGP_CONNECTION_REJECTED);
		return;
	}
	/* RFC 4271 section 6.8 keeps an established session, unless RFC 4724 4.2 applies. */
	if (session->established != NULL &&
	    session->established->sender.open.restartable_families == 0) {
		bgp_transport_refuse(fd, BGP_CONNECTION_COLLISION);
		return;
	}
	if (spare == session->established)
		spare = other_than(spare);
	bgp_connection_abort(spare, ECONNRESET, "the peer connected again");
	start_connection(spare, fd, false);
}

static void close_connections(struct bgp_session *session, enum bgp_error reason)
{
	for (size_t i = 0; i < ARRAY_SIZE(session->connections); i++)
		bgp_connection_notify(&session->connections[i], reason, NULL, 0);
}

void bgp_session_reset(struct bgp_session *session)
{
	close_connections(session, session->peer.is_disabled ? BGP_ADMINISTRATIVE_SHUTDOWN
							     : BGP_CONFIGURATION_CHANGE);
	drop_routes(session, BGP_FAMILIES_OF_RIB);
	session->is_over_limit = false;
	schedule_call(session, 0);
}

bool bgp_session_update(struct bgp_session *session, const struct bgp_peer_settings *peer)
{
	bool differs =
		memcmp(&session->peer, peer, offsetof(struct bgp_peer_settings, max_prefixes)) != 0;
	bool has_new_limit = session->peer.max_prefixes != peer->max_prefixes;

	memcpy(&session->peer, peer, sizeof(*peer));
	if (differs || (has_new_limit && session->is_over_limit))
		bgp_session_reset(session);
	enforce_limit(session);
	return differs;
}

struct bgp_session *bgp_session_create(struct bgp_context *context,
				       const struct bgp_peer_settings *peer)
{
	struct bgp_session *session = memory_get(1, sizeof(*session));
	char address[IP_TEXT_SIZE];

	if (session == NULL)
		return NULL;
	session->context = context;
	memcpy(&session->peer, peer, sizeof(*peer));
	session->source.address = peer->address;
	session->retry.expired = on_retry;
	session->stale.expired = on_stale;
	session->since_ms = monotonic_ms();
	snprintf(session->name, sizeof(session->name), "peer %s",
		 ip_address_format(&peer->address, address));
	for (size_t i = 0; i < ARRAY_SIZE(session->connections); i++) {
		session->connections[i] = (struct bgp_connection){
			.events = &events,
			.owner = session,
			.name = session->name,
			.log = &context->decoder->log,
		};
		bgp_connection_init(&session->connections[i], context->loop);
	}
	schedule_call(session, 0);
	return session;
}

void bgp_session_destroy(struct bgp_session *session, enum bgp_error reason)
{
	close_connections(session, reason);
	drop_routes(session, BGP_FAMILIES_OF_RIB);
	if (reason != BGP_ADMINISTRATIVE_SHUTDOWN)
		for (int origin = LSDB_BGP_LS; origin <= LSDB_SR_POLICY_IPV6; origin++)
			lsdb_sweep_stale(&session->context->decoder->lsdb, &session->peer.address,
					 origin);
	loop_timer_stop(&session->retry);
	loop_timer_stop(&session->stale);
	free(session);
}
