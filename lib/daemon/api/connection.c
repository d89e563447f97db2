#include "daemon/api/connection.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/log.h"
#include "daemon/api/rpc.h"
#include "rpc/lines.h"

#define MIB ((size_t)1 << 20)

#define CLIENTS_MAX 1024
/* No further request is served while a client has this much to read. */
#define UNSENT_PAUSE (8 * MIB)
#define UNSENT_EVENTS_MAX (16 * MIB)
#define BYTES_HELD_MAX (1024 * MIB)
#define LARGE_SIZE MIB

#define TURN_NS NS_PER_MS
#define WAITING_STEP_MS 1

struct connection {
	struct api *api;
	struct session session;
	struct exchange exchange; /* while `job` is pending, it belongs to that */
	struct router_job job;
	struct line_stream lines;
	struct chain_link link;
	uint32_t watched;
	struct loop_timer next_turn;
	bool has_sent_request;
	uint64_t active_ns;
	size_t bytes_held;
	size_t unsent_events;	   /* in bytes; an upper bound */
	const char *reason_to_end; /* if set, it is closed at its next turn */
};

static struct connection *connection_at(struct chain_link *link)
{
	return CONTAINER_OF(link, struct connection, link);
}

static void account(struct connection *c, size_t bytes_held)
{
	struct api *api = c->api;

	/* A large request or reply leaves the heap full of freed pieces, which glibc would keep. */
	if (c->bytes_held > bytes_held + LARGE_SIZE)
		router_submit(api->context.router, &api->trim);
	api->bytes_held += bytes_held - c->bytes_held;
	c->bytes_held = bytes_held;
}

static void connection_close(struct connection *c)
{
	struct api *api = c->api;

	loop_timer_stop(&c->next_turn);
	captures_retire(&api->context.captures, c->session.recording);
	routing_status_drop(&api->context.routing, &c->session);
	warnings_free(&c->session.change.warnings);
	rpc_abandon(&c->exchange);
	stream_close(&c->lines.stream);
	account(c, 0);
	chain_remove(&c->link);
	api->context.client_count--;
	free(c);
}

/* The client is told why, unless it has stopped reading. */
static void dismiss(struct connection *c, const char *reason)
{
	static struct log_limit limit;
	struct error err;

	if (log_limit_allows(&limit))
		log_warning("dropping a client: %s", reason);
	if (stream_unsent(&c->lines.stream) == 0) {
		error_set(&err, -EAGAIN, "closing the connection: %s", reason);
		rpc_write_refusal(&c->lines.stream.output, RPC_BUSY, &err);
		stream_send(&c->lines.stream);
	}
	connection_close(c);
}

static bool has_sent_no_request(const struct connection *c)
{
	return !c->has_sent_request;
}

static bool holds_much(const struct connection *c)
{
	return c->bytes_held > LARGE_SIZE;
}

static struct connection *longest_idle(const struct api *api,
				       bool (*eligible)(const struct connection *c))
{
	struct connection *idlest = NULL;

	CHAIN_FOREACH (link, &api->connections) {
		struct connection *c = connection_at(link);

		if (eligible(c) && (idlest == NULL || c->active_ns < idlest->active_ns))
			idlest = c;
	}
	return idlest;
}

static void end_soon(struct connection *c, const char *reason)
{
	c->reason_to_end = reason;
	loop_timer_start(c->api->loop, &c->next_turn, 0);
}

static void enforce_memory_limit(const struct connection *current)
{
	const struct api *api = current->api;
	struct connection *idlest =
		api->bytes_held > BYTES_HELD_MAX ? longest_idle(api, holds_much) : NULL;

	if (idlest != NULL && idlest != current)
		end_soon(idlest, "clients hold too much memory, and this one was idle longest");
}

static bool is_answering(const struct connection *c)
{
	return c->job.pending || c->exchange.next != NULL || c->exchange.reply.size > 0;
}

/* Copying a large reply behind other output would hold up the loop, so it waits for that to go. */
static bool can_queue_reply(const struct connection *c)
{
	return c->exchange.reply.size <= LARGE_SIZE || stream_unsent(&c->lines.stream) == 0;
}

static bool has_work(const struct connection *c)
{
	if (c->job.pending)
		return false;
	if (is_answering(c))
		return c->exchange.next != NULL || can_queue_reply(c);
	return lines_available(&c->lines) && stream_unsent(&c->lines.stream) < UNSENT_PAUSE;
}

static bool wants_input(const struct connection *c)
{
	return !c->lines.ended && !is_answering(c) && !lines_available(&c->lines);
}

/* Refuse a line that is still arriving as soon as it is clear that it cannot be served. */
static void refuse_line_early(struct connection *c)
{
	size_t size;
	const char *line = lines_peek(&c->lines, &size);
	struct error err;

	if (c->lines.stream.input.failed) {
		c->lines.stream.input.failed = false;
		error_no_memory(&err);
		rpc_write_refusal(&c->lines.stream.output, RPC_NO_MEMORY, &err);
	} else if (size > REQUEST_SIZE_MAX) {
		error_set(&err, -E2BIG, "the request is longer than the limit of %zu bytes",
			  REQUEST_SIZE_MAX);
		rpc_write_refusal(&c->lines.stream.output, RPC_TOO_LARGE, &err);
	} else if (size > LARGE_SIZE && strchr("{[ \t\r", line[0]) == NULL) {
		error_set(&err, -EINVAL, "a request starts with { or [");
		rpc_write_refusal(&c->lines.stream.output, RPC_PARSE_ERROR, &err);
	} else {
		return;
	}
	lines_take(&c->lines);
}

static void run_steps(struct router_job *job)
{
	struct exchange *exchange = &CONTAINER_OF(job, struct connection, job)->exchange;

	while (exchange->next != NULL && exchange->thread == ON_COMPILER_THREAD)
		exchange->next(exchange);
}

static void steps_done(struct router_job *job)
{
	struct connection *c = CONTAINER_OF(job, struct connection, job);

	loop_timer_start(c->api->loop, &c->next_turn, 0);
}

static bool is_waiting(const struct connection *c)
{
	return c->exchange.next != NULL && c->exchange.waits;
}

static void serve(struct connection *c)
{
	struct exchange *exchange = &c->exchange;

	do {
		if (!is_answering(c)) {
			size_t size;
			const char *line = lines_peek(&c->lines, &size);

			lines_take(&c->lines);
			rpc_begin(exchange, &c->session, line, size);
			c->has_sent_request = true;
		}
		if (exchange->next != NULL && exchange->thread == ON_COMPILER_THREAD) {
			router_submit(c->api->context.router, &c->job);
			return;
		}
		if (exchange->next != NULL)
			exchange->next(exchange);
		if (exchange->next == NULL && can_queue_reply(c))
			stream_queue(&c->lines.stream, &exchange->reply);
	} while (has_work(c) && !is_waiting(c) && monotonic_ns() - c->active_ns < TURN_NS);
}

static bool is_finished(const struct connection *c)
{
	bool listening = c->session.subscriptions != 0 && !c->session.gone;

	return c->lines.ended && !is_answering(c) && !has_work(c) &&
	       stream_unsent(&c->lines.stream) == 0 && !listening;
}

static void schedule(struct connection *c)
{
	struct loop *loop = c->api->loop;
	uint32_t wanted = (wants_input(c) ? EPOLLIN : 0) |
			  (stream_unsent(&c->lines.stream) > 0 ? EPOLLOUT : 0);

	if (has_work(c))
		loop_timer_start(loop, &c->next_turn, is_waiting(c) ? WAITING_STEP_MS : 0);
	/* epoll always reports a hang-up. EPOLLONESHOT keeps that from spinning the loop. */
	if (wanted == 0)
		wanted = EPOLLONESHOT;
	if (wanted != c->watched && loop_watch(loop, &c->lines.stream.watch, wanted) < 0)
		end_soon(c, "out of memory");
	c->watched = wanted;
}

static void take_turn(struct connection *c, bool readable)
{
	struct stream *stream = &c->lines.stream;

	if (c->reason_to_end != NULL && !c->job.pending) {
		dismiss(c, c->reason_to_end);
		return;
	}
	c->active_ns = monotonic_ns();
	if (readable && wants_input(c)) {
		lines_receive(&c->lines);
		refuse_line_early(c);
	}
	if (has_work(c))
		serve(c);
	if (stream->output.failed && !c->job.pending) {
		dismiss(c, "out of memory");
		return;
	}
	if (stream_send(stream) < 0)
		c->session.gone = true;
	c->unsent_events = MIN(c->unsent_events, stream_unsent(stream));
	if (is_finished(c)) {
		connection_close(c);
		return;
	}
	if (!is_answering(c))
		lines_shrink(&c->lines);
	account(c, stream->input.capacity + stream->output.capacity +
			   (c->job.pending ? 0 : c->exchange.reply.capacity));
	enforce_memory_limit(c);
	schedule(c);
}

static void socket_ready(struct loop_watch *watch, uint32_t events)
{
	struct connection *c = CONTAINER_OF(watch, struct connection, lines.stream.watch);

	if ((events & (EPOLLHUP | EPOLLERR)) != 0)
		c->session.gone = true;
	take_turn(c, events != EPOLLOUT);
}

static void turn_due(struct loop_timer *timer)
{
	take_turn(CONTAINER_OF(timer, struct connection, next_turn), false);
}

/* Half of the descriptors stay free for devices, TAP interfaces and reloads. */
static unsigned int clients_max(void)
{
	struct rlimit files;

	return getrlimit(RLIMIT_NOFILE, &files) < 0 ? CLIENTS_MAX
						    : MIN(CLIENTS_MAX, files.rlim_cur / 2);
}

void connection_open(struct api *api, int fd)
{
	struct connection *c = calloc(1, sizeof(*c));

	if (c == NULL) {
		close(fd);
		return;
	}
	c->api = api;
	c->session.context = &api->context;
	c->lines.stream.loop = api->loop;
	c->lines.stream.watch = (struct loop_watch){.fd = fd, .ready = socket_ready};
	getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &c->session.peer,
		   &(socklen_t){sizeof(c->session.peer)});
	c->next_turn.expired = turn_due;
	c->job = (struct router_job){.run = run_steps, .done = steps_done, .is_request = true};
	c->active_ns = monotonic_ns();
	chain_add(&api->connections, &c->link);
	schedule(c);
	/* This is the new client itself if every other one has sent a request. */
	if (++api->context.client_count > clients_max())
		dismiss(longest_idle(api, has_sent_no_request), "there are too many clients");
}

void connections_close(struct api *api)
{
	for (struct chain_link *link = api->connections.first, *next; link != NULL; link = next) {
		next = link->next;
		stream_send(&connection_at(link)->lines.stream);
		connection_close(connection_at(link));
	}
}

unsigned int connections_subscriptions(const struct api *api)
{
	unsigned int all = 0;

	CHAIN_FOREACH (link, &api->connections)
		all |= connection_at(link)->session.subscriptions;
	return all;
}

void connections_notify(struct api *api, unsigned int subscriptions, const struct buffer *line)
{
	CHAIN_FOREACH (link, &api->connections) {
		struct connection *c = connection_at(link);

		if ((c->session.subscriptions & subscriptions) == 0 || c->reason_to_end != NULL)
			continue;
		/* Rather than skip an event silently, close the connection. */
		c->unsent_events += line->size;
		if (line->failed) {
			end_soon(c, "out of memory");
		} else if (c->unsent_events > UNSENT_EVENTS_MAX) {
			end_soon(c, "it does not read its events");
		} else {
			buffer_append(&c->lines.stream.output, line->data, line->size);
			schedule(c);
		}
	}
}
