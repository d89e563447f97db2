/*
 * A client of the control socket: one call at a time, each with a time limit.
 *
 * Spans that it returns point into its own buffer and last until the next call on the client.
 */
#pragma once

#include "rpc/lines.h"
#include "rpc/protocol.h"
#include "json/scan.h"

#define CLIENT_WAIT_FOREVER (-1)

struct client {
	int fd;		/* may be polled for input, once client_next_event() has found none */
	int timeout_ms; /* for each call as a whole; may be changed between calls */
	int refusal;	/* the enum rpc_code of the latest -EREMOTE */

	uint64_t last_id;
	struct line_stream lines;
	struct buffer events; /* notifications that arrived during a call, one a line */
	size_t events_taken;
};

struct client_event {
	char method[64];
	struct json_span params;
};

/* A NULL `path` is the default one. Call client_close() whatever the outcome. */
int client_open(struct client *client, const char *path, int timeout_ms, struct error *err);

/* May be called twice. */
void client_close(struct client *client);

/*
 * Call `method`. `params` is a JSON object on one line, or NULL; `result` may be NULL.
 *
 * -EREMOTE: the daemon refused; `err` has its message and path, and `client->refusal` its code.
 * After any other error (-ETIMEDOUT, -ECONNRESET, -EPROTO...), close the client.
 */
int client_call(struct client *client, const char *method, const struct buffer *params,
		struct json_span *result, struct error *err);

/*
 * The next notification, those that arrived during a call first. -ETIMEDOUT if none comes within
 * `timeout_ms`, which may be 0, and the client stays usable; -ECONNRESET if the daemon has gone.
 */
int client_next_event(struct client *client, int timeout_ms, struct client_event *event,
		      struct error *err);

/* The member `name` of `object`. False if there is none, or if `object` is not an object. */
bool client_member(struct json_span object, const char *name, struct json_span *value);

/* The same, decoded. False also if the member has another type, or does not fit. */
bool client_member_uint(struct json_span object, const char *name, uint64_t *value);
bool client_member_string(struct json_span object, const char *name, char *out, size_t size);
