#include "feed/proto/bgp/connection.h"

#include <errno.h>
#include <stdio.h>
#include <sys/param.h>

#include "feed/common/socket_address.h"

#define CONNECT_WAIT_S 30
#define OPEN_WAIT_S 240 /* RFC 4271 section 8.2.2 */

/* Enough for two million VPN routes. A peer that leaves more unread has stopped reading. */
#define UNSENT_MAX ((size_t)64 << 20)

void bgp_connection_abort(struct bgp_connection *connection, int error, const char *reason)
{
	struct bgp_ending ending = {connection->state, error, reason};

	if (connection->state == BGP_IDLE)
		return;
	connection->state = BGP_IDLE;
	stream_close(&connection->stream);
	loop_timer_stop(&connection->hold);
	loop_timer_stop(&connection->keepalive);
	connection->events->closed(connection, &ending);
}

static void lose(struct bgp_connection *connection, int error)
{
	bgp_connection_abort(connection, error, strerror(error));
}

void bgp_connection_notify(struct bgp_connection *connection, enum bgp_error error,
			   const void *data, size_t size)
{
	if (connection->state >= BGP_OPEN_SENT) {
		bgp_write_notification(&connection->stream.output, error, data, size);
		stream_flush(&connection->stream);
	}
	bgp_connection_abort(connection, 0, bgp_error_text(error));
}

void bgp_connection_flush(struct bgp_connection *connection)
{
	int status = stream_unsent(&connection->stream) > UNSENT_MAX
			     ? -ENOBUFS
			     : stream_flush(&connection->stream);

	if (status < 0)
		lose(connection, -status);
}

static void restart_hold_timer(struct bgp_connection *connection)
{
	if (connection->hold_s > 0)
		loop_timer_start(connection->stream.loop, &connection->hold,
				 connection->hold_s * 1000);
	else
		loop_timer_stop(&connection->hold);
}

static void queue_keepalive(struct bgp_connection *connection)
{
	bgp_write_keepalive(&connection->stream.output);
	if (connection->hold_s > 0)
		loop_timer_start(connection->stream.loop, &connection->keepalive,
				 connection->hold_s * 1000 / 3);
}

static void send_open(struct bgp_connection *connection)
{
	connection->state = BGP_OPEN_SENT;
	connection->hold_s = OPEN_WAIT_S;
	restart_hold_timer(connection);
	bgp_write_open(&connection->stream.output, &connection->own_open);
	bgp_connection_flush(connection);
}

static enum bgp_error receive_open(struct bgp_connection *connection,
				   const struct bgp_message *message)
{
	enum bgp_error error = bgp_open_decode(message, &connection->sender.open);

	if (error == BGP_NO_ERROR)
		error = connection->events->opened(connection);
	if (error != BGP_NO_ERROR)
		return error;
	connection->hold_s = MIN(connection->sender.open.hold_s, connection->own_open.hold_s);
	connection->state = BGP_OPEN_CONFIRM;
	queue_keepalive(connection);
	return BGP_NO_ERROR;
}

static void receive_notification(struct bgp_connection *connection,
				 const struct bgp_message *message)
{
	char reason[128];

	snprintf(reason, sizeof(reason), "the peer sent notification %u/%u, %s", message->body[0],
		 message->body[1], bgp_error_text(message->body[0] << 8 | message->body[1]));
	bgp_connection_abort(connection, 0, reason);
}

static enum bgp_error receive_message(struct bgp_connection *connection,
				      const struct bgp_message *message)
{
	enum bgp_state state = connection->state;

	if (message->type == BGP_NOTIFICATION) {
		receive_notification(connection, message);
	} else if (state == BGP_OPEN_SENT && message->type == BGP_OPEN) {
		return receive_open(connection, message);
	} else if (state == BGP_OPEN_CONFIRM && message->type == BGP_KEEPALIVE) {
		connection->state = BGP_ESTABLISHED;
		connection->events->established(connection);
	} else if (state != BGP_ESTABLISHED || message->type == BGP_OPEN) {
		return BGP_UNEXPECTED_MESSAGE + 1 + (state - BGP_OPEN_SENT); /* RFC 6608 */
	} else if (message->type != BGP_KEEPALIVE) {
		return connection->events->received(connection, message);
	}
	return BGP_NO_ERROR;
}

/* RFC 4271 sections 6.1 and 6.2: the notification repeats a wrong field, or names our version. */
static void refuse(struct bgp_connection *connection, enum bgp_error error, const char *header)
{
	if (error == BGP_BAD_MESSAGE_TYPE)
		bgp_connection_notify(connection, error, header + BGP_MARKER_SIZE + 2, 1);
	else if (error == BGP_BAD_MESSAGE_LENGTH)
		bgp_connection_notify(connection, error, header + BGP_MARKER_SIZE, 2);
	else if (error == BGP_UNSUPPORTED_VERSION)
		bgp_connection_notify(connection, error, (uint8_t[]){0, BGP_VERSION}, 2);
	else
		bgp_connection_notify(connection, error, NULL, 0);
}

static void receive_messages(struct bgp_connection *connection)
{
	struct buffer *input = &connection->stream.input;
	struct bgp_message message;
	size_t done = 0;

	pdu_log_place(connection->log, connection->name, 0);
	for (; done < input->size; done += message.size) {
		const char *header = input->data + done;
		enum bgp_error error = bgp_message_peek(header, input->size - done, &message);

		if (error == BGP_NO_ERROR && message.size == 0)
			break;
		pdu_log_count(connection->log, PDU_BGP);
		if (error != BGP_NO_ERROR)
			pdu_log_malformed(connection->log, "malformed: %s", bgp_error_text(error));
		else
			error = receive_message(connection, &message);
		if (error != BGP_NO_ERROR)
			refuse(connection, error, header);
		if (connection->state == BGP_IDLE)
			return;
	}
	if (done > 0)
		restart_hold_timer(connection);
	buffer_consume(input, done);
	bgp_connection_flush(connection);
}

static void finish_call(struct bgp_connection *connection)
{
	int error = 0;

	getsockopt(connection->stream.watch.fd, SOL_SOCKET, SO_ERROR, &error,
		   &(socklen_t){sizeof(error)});
	if (error != 0)
		lose(connection, error);
	else
		send_open(connection);
}

static void on_ready(struct loop_watch *watch, uint32_t events)
{
	struct bgp_connection *connection =
		CONTAINER_OF(watch, struct bgp_connection, stream.watch);

	(void)events;
	if (connection->state == BGP_CONNECT) {
		finish_call(connection);
		return;
	}

	int status = stream_receive(&connection->stream);

	if (status < 0) {
		lose(connection, -status);
		return;
	}
	receive_messages(connection);
	/* The name lasts only as long as the session. */
	pdu_log_place(connection->log, NULL, 0);
}

static void on_hold(struct loop_timer *timer)
{
	struct bgp_connection *connection = CONTAINER_OF(timer, struct bgp_connection, hold);

	if (connection->state == BGP_CONNECT)
		lose(connection, ETIMEDOUT);
	else
		bgp_connection_notify(connection, BGP_HOLD_TIMER_EXPIRED, NULL, 0);
}

static void on_keepalive(struct loop_timer *timer)
{
	struct bgp_connection *connection = CONTAINER_OF(timer, struct bgp_connection, keepalive);

	queue_keepalive(connection);
	bgp_connection_flush(connection);
}

void bgp_connection_init(struct bgp_connection *connection, struct loop *loop)
{
	connection->stream = (struct stream){.watch = {.fd = -1, .ready = on_ready}, .loop = loop};
	connection->hold.expired = on_hold;
	connection->keepalive.expired = on_keepalive;
}

void bgp_connection_start(struct bgp_connection *connection, int fd, bool is_outgoing,
			  const struct bgp_open *own_open)
{
	connection->stream.watch.fd = fd;
	connection->is_outgoing = is_outgoing;
	connection->own_open = *own_open;
	connection->sender = (struct bgp_sender){0};
	if (!is_outgoing) {
		send_open(connection);
		return;
	}
	connection->state = BGP_CONNECT;
	connection->hold_s = CONNECT_WAIT_S;
	restart_hold_timer(connection);

	int status = loop_watch(connection->stream.loop, &connection->stream.watch, EPOLLOUT);

	if (status < 0)
		lose(connection, -status);
}

struct ip_address bgp_connection_local_address(const struct bgp_connection *connection)
{
	union socket_address local = {0};

	getsockname(connection->stream.watch.fd, &local.any, &(socklen_t){sizeof(local)});
	return socket_address_ip(&local);
}
