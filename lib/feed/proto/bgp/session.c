#include "feed/proto/bgp/session.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <unistd.h>

#include "feed/common/socket_address.h"

#define OPEN_WAIT_S 240 /* RFC 4271 section 8.2.2 */
#define CONNECT_WAIT_MS 30000
#define UNSENT_MAX (1 << 20)

static void schedule_call(struct bgp_session *session)
{
	if (!session->peer->passive)
		loop_timer_start(session->speaker->loop, &session->retry,
				 session->speaker->config->retry_s * 1000);
}

static void disconnect(struct bgp_session *session, const char *reason)
{
	struct bgp_speaker *speaker = session->speaker;

	if (log_limit_allows(&session->limit))
		log_warning("%s: session closed: %s", session->name, reason);
	if (session->state == BGP_ESTABLISHED)
		lsdb_mark_stale(&speaker->decoder->lsdb, &session->peer->address,
				(int64_t)(monotonic_ns() / NS_PER_MS) +
					(int64_t)speaker->config->stale_s * 1000);
	session->state = BGP_IDLE;
	stream_close(&session->stream);
	loop_timer_stop(&session->hold);
	loop_timer_stop(&session->keepalive);
	schedule_call(session);
}

static void notify(struct bgp_session *session, enum bgp_error error, const void *data, size_t size)
{
	bgp_write_notification(&session->stream.output, error, data, size);
	stream_flush(&session->stream);
}

static void fail(struct bgp_session *session, enum bgp_error error)
{
	static const uint8_t our_version[] = {0, 4};

	notify(session, error, our_version, error == BGP_UNSUPPORTED_VERSION ? 2 : 0);
	disconnect(session, bgp_error_text(error));
}

static void flush(struct bgp_session *session)
{
	int status = session->stream.output.size > UNSENT_MAX ? -ENOBUFS
							      : stream_flush(&session->stream);

	if (status < 0)
		disconnect(session, strerror(-status));
}

static void restart_hold_timer(struct bgp_session *session)
{
	if (session->hold_s > 0)
		loop_timer_start(session->speaker->loop, &session->hold, session->hold_s * 1000);
	else
		loop_timer_stop(&session->hold);
}

static void queue_keepalive(struct bgp_session *session)
{
	bgp_write_keepalive(&session->stream.output);
	if (session->hold_s > 0)
		loop_timer_start(session->speaker->loop, &session->keepalive,
				 session->hold_s * 1000 / 3);
}

static void queue_advertisement(struct bgp_session *session)
{
	const struct bgp_speaker *speaker = session->speaker;
	union socket_address local = {0};
	socklen_t size = sizeof(local);

	if (speaker->router == NULL ||
	    !(session->sender.open.families & 1U << BGP_FAMILY_LINK_STATE) ||
	    getsockname(session->stream.watch.fd, &local.any, &size) < 0)
		return;

	struct ip_address next_hop = socket_address_ip(&local);

	bgp_advertise(&session->stream.output, &speaker->config->identity, speaker->router,
		      &speaker->decoder->codes, &session->sender, &next_hop);
}

void bgp_session_advertise(struct bgp_session *session)
{
	if (session->state != BGP_ESTABLISHED)
		return;
	queue_advertisement(session);
	flush(session);
}

static void send_open(struct bgp_session *session)
{
	const struct bgp_options *config = session->speaker->config;

	setsockopt(session->stream.watch.fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	session->state = BGP_OPEN_SENT;
	session->last_call_error = 0;
	session->hold_s = OPEN_WAIT_S;
	session->sender = (struct bgp_sender){
		.address = session->peer->address,
		.local_as = config->as,
		.local_id = config->router_id,
		.is_live = true,
	};
	loop_timer_stop(&session->retry);
	restart_hold_timer(session);
	bgp_write_open(&session->stream.output, &(struct bgp_open){.as = config->as,
								   .id = config->router_id,
								   .hold_s = config->hold_s});
	flush(session);
}

static enum bgp_error receive_open(struct bgp_session *session, const struct bgp_message *message)
{
	const struct bgp_options *config = session->speaker->config;
	struct bgp_open *open = &session->sender.open;
	enum bgp_error error = bgp_open_decode(message, open);

	if (error != BGP_NO_ERROR)
		return error;
	if (open->as != session->peer->as) {
		pdu_log_warning(&session->speaker->decoder->log, "the peer is in AS %u, not %u",
				open->as, session->peer->as);
		return BGP_BAD_PEER_AS;
	}
	/* RFC 6286 section 2.2 */
	if (open->as == config->as && address_equal(&open->id, &config->router_id))
		return BGP_BAD_IDENTIFIER;
	session->hold_s = open->hold_s < config->hold_s ? open->hold_s : config->hold_s;
	session->state = BGP_OPEN_CONFIRM;
	queue_keepalive(session);
	return BGP_NO_ERROR;
}

static void establish(struct bgp_session *session)
{
	unsigned int families = session->sender.open.families;

	session->state = BGP_ESTABLISHED;
	if (log_limit_allows(&session->limit))
		log_info("%s: session established%s", session->name,
			 families == 0 ? ", but the peer offers neither BGP-LS nor SR Policy" : "");
	queue_advertisement(session);
	for (size_t i = 0; i < BGP_FAMILY_COUNT; i++)
		if (families & 1U << i)
			bgp_write_end_of_rib(&session->stream.output, &bgp_families[i]);
}

static void receive_notification(struct bgp_session *session, const struct bgp_message *message)
{
	char reason[96];

	snprintf(reason, sizeof(reason), "the peer sent notification %u/%u, %s", message->body[0],
		 message->body[1], bgp_error_text(message->body[0] << 8 | message->body[1]));
	disconnect(session, reason);
}

static enum bgp_error receive_message(struct bgp_session *session,
				      const struct bgp_message *message)
{
	enum bgp_state state = session->state;

	if (message->type == BGP_NOTIFICATION)
		receive_notification(session, message);
	else if (state == BGP_OPEN_SENT && message->type == BGP_OPEN)
		return receive_open(session, message);
	else if (state == BGP_OPEN_CONFIRM && message->type == BGP_KEEPALIVE)
		establish(session);
	else if (state != BGP_ESTABLISHED || message->type == BGP_OPEN)
		return BGP_UNEXPECTED_MESSAGE + 1 + (state - BGP_OPEN_SENT); /* RFC 6608 */
	else if (message->type == BGP_UPDATE)
		return bgp_update_decode(session->speaker->decoder, &session->sender, message);
	else if (message->type == BGP_ROUTE_REFRESH)
		queue_advertisement(session);
	return BGP_NO_ERROR;
}

/* RFC 4271 section 6.1: the notification repeats the field that is wrong. */
static void fail_header(struct bgp_session *session, enum bgp_error error, const char *header)
{
	struct pdu_log *log = &session->speaker->decoder->log;

	pdu_log_count(log, PDU_BGP);
	pdu_log_malformed(log, "malformed: %s", bgp_error_text(error));
	if (error == BGP_BAD_MESSAGE_TYPE)
		notify(session, error, header + BGP_MARKER_SIZE + 2, 1);
	else
		notify(session, error, header + BGP_MARKER_SIZE,
		       error == BGP_NOT_SYNCHRONIZED ? 0 : 2);
	disconnect(session, bgp_error_text(error));
}

static void receive_messages(struct bgp_session *session)
{
	struct pdu_log *log = &session->speaker->decoder->log;
	struct buffer *input = &session->stream.input;
	struct bgp_message message;
	size_t done = 0;

	pdu_log_place(log, session->name, 0);
	while (done < input->size) {
		enum bgp_error error =
			bgp_message_peek(input->data + done, input->size - done, &message);

		if (error != BGP_NO_ERROR) {
			fail_header(session, error, input->data + done);
			return;
		}
		if (message.size == 0)
			break;
		pdu_log_count(log, PDU_BGP);
		error = receive_message(session, &message);
		if (error != BGP_NO_ERROR)
			fail(session, error);
		if (session->state == BGP_IDLE)
			return;
		restart_hold_timer(session);
		done += message.size;
	}
	buffer_consume(input, done);
	flush(session);
}

static void give_up_call(struct bgp_session *session, int error)
{
	if (error != session->last_call_error)
		log_warning("%s: cannot connect: %s; trying again every %u s", session->name,
			    strerror(error), session->speaker->config->retry_s);
	session->last_call_error = error;
	session->state = BGP_IDLE;
	stream_close(&session->stream);
	schedule_call(session);
}

static void finish_call(struct bgp_session *session)
{
	int error = 0;

	getsockopt(session->stream.watch.fd, SOL_SOCKET, SO_ERROR, &error,
		   &(socklen_t){sizeof(error)});
	if (error != 0)
		give_up_call(session, error);
	else
		send_open(session);
}

static void on_ready(struct loop_watch *watch, uint32_t events)
{
	struct bgp_session *session = CONTAINER_OF(watch, struct bgp_session, stream.watch);

	(void)events;
	if (session->state == BGP_CONNECT) {
		finish_call(session);
		return;
	}

	int status = stream_receive(&session->stream);

	if (status < 0)
		disconnect(session, strerror(-status));
	else
		receive_messages(session);
}

static int call(struct bgp_session *session)
{
	const struct bgp_peer_settings *peer = session->peer;
	union socket_address remote = socket_address_of(&peer->address, peer->port);
	union socket_address local = socket_address_of(&peer->local, 0);
	int fd = socket(remote.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	session->stream.watch.fd = fd;
	if (fd < 0 || (address_is_set(&peer->local) && bind(fd, &local.any, sizeof(local)) < 0) ||
	    (connect(fd, &remote.any, sizeof(remote)) < 0 && errno != EINPROGRESS))
		return -errno;
	session->state = BGP_CONNECT;
	loop_timer_start(session->speaker->loop, &session->retry, CONNECT_WAIT_MS);
	return loop_watch(session->speaker->loop, &session->stream.watch, EPOLLOUT);
}

static void on_retry(struct loop_timer *timer)
{
	struct bgp_session *session = CONTAINER_OF(timer, struct bgp_session, retry);
	int status = session->state == BGP_CONNECT ? -ETIMEDOUT : call(session);

	if (status < 0)
		give_up_call(session, -status);
}

static void on_hold(struct loop_timer *timer)
{
	fail(CONTAINER_OF(timer, struct bgp_session, hold), BGP_HOLD_TIMER_EXPIRED);
}

static void on_keepalive(struct loop_timer *timer)
{
	struct bgp_session *session = CONTAINER_OF(timer, struct bgp_session, keepalive);

	queue_keepalive(session);
	flush(session);
}

void bgp_session_init(struct bgp_session *session, struct bgp_speaker *speaker,
		      const struct bgp_peer_settings *peer)
{
	char address[IP_TEXT_SIZE];

	*session = (struct bgp_session){
		.speaker = speaker,
		.peer = peer,
		.stream = {.watch = {.fd = -1, .ready = on_ready}, .loop = speaker->loop},
		.retry.expired = on_retry,
		.hold.expired = on_hold,
		.keepalive.expired = on_keepalive,
	};
	snprintf(session->name, sizeof(session->name), "peer %s",
		 ip_address_format(&peer->address, address));
	if (!peer->passive)
		loop_timer_start(speaker->loop, &session->retry, 0);
}

void bgp_session_accept(struct bgp_session *session, int fd)
{
	/* RFC 4271 section 6.8: an established session outranks a new connection. */
	if (session->state == BGP_ESTABLISHED) {
		close(fd);
		return;
	}
	if (session->state != BGP_IDLE)
		disconnect(session, "the peer connected again");
	session->stream.watch.fd = fd;
	send_open(session);
}

void bgp_session_shut_down(struct bgp_session *session)
{
	if (session->state >= BGP_OPEN_SENT)
		notify(session, BGP_ADMINISTRATIVE_SHUTDOWN, NULL, 0);
	stream_close(&session->stream);
	loop_timer_stop(&session->retry);
	loop_timer_stop(&session->hold);
	loop_timer_stop(&session->keepalive);
}
