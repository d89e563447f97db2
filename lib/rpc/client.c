#include "rpc/client.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>

#include "base/text.h"
#include "json/write.h"

#define NO_DEADLINE UINT64_MAX

bool client_member(struct json_span object, const char *name, struct json_span *value)
{
	struct json_span key;
	char text[64];

	if (!json_span_is_object(object))
		return false;
	while (json_span_next(&object, &key, value))
		if (json_span_string(key, text, sizeof(text)) == 0 && strcmp(text, name) == 0)
			return true;
	return false;
}

bool client_member_uint(struct json_span object, const char *name, uint64_t *value)
{
	struct json_span member;
	char digits[24] = {0};

	if (!client_member(object, name, &member) || member.size >= sizeof(digits))
		return false;
	memcpy(digits, member.text, member.size);
	return text_to_uint(digits, UINT64_MAX, value);
}

bool client_member_string(struct json_span object, const char *name, char *out, size_t size)
{
	struct json_span member;

	return client_member(object, name, &member) && json_span_string(member, out, size) == 0;
}

static const char *connect_advice(int code)
{
	if (code == ENOENT || code == ECONNREFUSED)
		return "; is elsrd running, and on this socket?";
	return code == EACCES ? "; only the socket's owner and group may use it" : "";
}

int client_open(struct client *client, const char *path, int timeout_ms, struct error *err)
{
	struct sockaddr_un address;
	int limit_ms = MAX(timeout_ms, 0);
	/* This bounds connect(), which waits while the daemon's backlog is full. */
	struct timeval limit = {.tv_sec = limit_ms / 1000, .tv_usec = limit_ms % 1000 * 1000};

	*client = (struct client){.fd = -1, .timeout_ms = timeout_ms};
	if (socket_address(path != NULL ? path : SOCKET_PATH_DEFAULT, &address, err) < 0)
		return err->code;
	client->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	client->lines.stream.watch.fd = client->fd;
	if (client->fd < 0 ||
	    setsockopt(client->fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit)) < 0 ||
	    connect(client->fd, (struct sockaddr *)&address, sizeof(address)) < 0)
		return error_set(err, -errno, "cannot connect to %s: %s%s", address.sun_path,
				 strerror(errno), connect_advice(errno));
	return 0;
}

void client_close(struct client *client)
{
	if (client->fd >= 0)
		stream_close(&client->lines.stream);
	buffer_free(&client->events);
	*client = (struct client){.fd = -1};
}

static uint64_t deadline_after(int timeout_ms)
{
	return timeout_ms < 0 ? NO_DEADLINE : monotonic_ns() + (uint64_t)timeout_ms * NS_PER_MS;
}

static int wait_for(const struct client *client, short events, uint64_t deadline_ns,
		    struct error *err)
{
	struct pollfd watch = {.fd = client->fd, .events = events};
	int ready;

	do {
		uint64_t left_ns = deadline_ns - MIN(deadline_ns, monotonic_ns());

		ready = poll(&watch, 1,
			     deadline_ns == NO_DEADLINE ? -1 : (int)howmany(left_ns, NS_PER_MS));
	} while (ready < 0 && errno == EINTR);
	if (ready < 0)
		return error_set(err, -errno, "cannot wait for the daemon: %s", strerror(errno));
	return ready > 0 ? 0 : error_set(err, -ETIMEDOUT, "the daemon did not answer in time");
}

static int daemon_gone(struct error *err)
{
	return error_set(err, -ECONNRESET, "the daemon closed the connection");
}

static int send_all(struct client *client, uint64_t deadline_ns, struct error *err)
{
	struct stream *stream = &client->lines.stream;

	for (;;) {
		if (stream_send(stream) < 0)
			return daemon_gone(err);
		if (stream_unsent(stream) == 0)
			return 0;
		if (wait_for(client, POLLOUT, deadline_ns, err) < 0)
			return err->code;
	}
}

static int not_the_protocol(struct error *err)
{
	return error_set(err, -EPROTO, "what answers on the socket does not speak JSON-RPC");
}

static int receive_message(struct client *client, uint64_t deadline_ns, struct json_span *message,
			   struct error *err)
{
	struct line_stream *lines = &client->lines;
	size_t size;

	while (!lines_available(lines) && !lines->ended) {
		if (wait_for(client, POLLIN, deadline_ns, err) < 0)
			return err->code;
		lines_receive(lines);
		if (lines->stream.input.failed)
			return error_no_memory(err);
	}
	/* The end is seen only after every whole line has been taken. */
	if (lines->ended)
		return daemon_gone(err);

	const char *line = lines_peek(lines, &size);

	lines_take(lines);
	if (json_scan(line, size, message, err) < 0 || !json_span_is_object(*message))
		return not_the_protocol(err);
	return 0;
}

static int take_refusal(struct client *client, struct json_span error, struct error *err)
{
	struct json_span member;

	error_set(err, -EREMOTE, "refused");
	client->refusal = client_member(error, "code", &member) ? (int)strtol(member.text, NULL, 10)
								: RPC_INTERNAL_ERROR;
	client_member_string(error, "message", err->message, sizeof(err->message));
	if (client_member(error, "data", &member))
		client_member_string(member, "path", err->path, sizeof(err->path));
	return err->code;
}

/* Find the member that tells what kind of message this is, in one pass over a long result. */
static bool message_body(struct json_span message, char *kind, size_t size, struct json_span *body)
{
	struct json_span key;

	while (json_span_next(&message, &key, body))
		if (json_span_string(key, kind, size) == 0 &&
		    (strcmp(kind, "result") == 0 || strcmp(kind, "error") == 0 ||
		     strcmp(kind, "method") == 0))
			return true;
	return false;
}

static int receive_reply(struct client *client, uint64_t deadline_ns, struct json_span *result,
			 struct error *err)
{
	for (;;) {
		struct json_span message = {0};
		char kind[8];

		if (receive_message(client, deadline_ns, &message, err) < 0)
			return err->code;
		if (!message_body(message, kind, sizeof(kind), result))
			return not_the_protocol(err);
		if (strcmp(kind, "result") == 0)
			return 0;
		if (strcmp(kind, "error") == 0)
			return take_refusal(client, *result, err);
		buffer_append(&client->events, message.text, message.size);
		buffer_append_string(&client->events, "\n");
		if (client->events.failed)
			return error_no_memory(err);
	}
}

static void write_request(struct buffer *out, uint64_t id, const char *method,
			  const struct buffer *params)
{
	struct json_writer w = {.out = out};

	json_begin_object(&w, NULL);
	json_write_string(&w, "jsonrpc", "2.0");
	json_write_uint(&w, "id", id);
	json_write_string(&w, "method", method);
	if (params != NULL)
		json_write_raw(&w, "params", params->data, params->size);
	json_end_object(&w);
	buffer_append_string(out, "\n");
}

int client_call(struct client *client, const char *method, const struct buffer *params,
		struct json_span *result, struct error *err)
{
	uint64_t deadline_ns = deadline_after(client->timeout_ms);
	struct buffer *request = &client->lines.stream.output;
	struct json_span unwanted;

	if (params != NULL && params->failed)
		return error_no_memory(err);
	write_request(request, ++client->last_id, method, params);

	int rc = request->failed ? error_no_memory(err) : send_all(client, deadline_ns, err);

	buffer_free(request);
	client->lines.stream.output_sent = 0;
	/* A daemon that closes the connection sends its reason first, so read on. */
	if (rc < 0 && rc != -ECONNRESET)
		return rc;
	return receive_reply(client, deadline_ns, result != NULL ? result : &unwanted, err);
}

static bool take_stored_event(struct client *client, struct json_span *message)
{
	if (client->events_taken == client->events.size) {
		buffer_free(&client->events);
		client->events_taken = 0;
		return false;
	}
	message->text = client->events.data + client->events_taken;
	message->size = strcspn(message->text, "\n");
	client->events_taken += message->size + 1;
	return true;
}

int client_next_event(struct client *client, int timeout_ms, struct client_event *event,
		      struct error *err)
{
	struct json_span message = {0};
	struct json_span error;

	if (!take_stored_event(client, &message) &&
	    receive_message(client, deadline_after(timeout_ms), &message, err) < 0)
		return err->code;
	if (client_member(message, "error", &error))
		return take_refusal(client, error, err);
	if (!client_member_string(message, "method", event->method, sizeof(event->method)) ||
	    !client_member(message, "params", &event->params))
		return not_the_protocol(err);
	return 0;
}
