/* JSON-RPC 2.0: from one line, a request or a batch, to the line that answers it. */
#pragma once

#include "daemon/api/methods/session.h"
#include "rpc/protocol.h"

struct exchange {
	bool open;
	struct buffer reply; /* once no longer open: a whole line, or empty if none is due */

	struct json_writer w;
	bool is_batch;
	struct json_span rest;	   /* the request, or those of the batch that have not run */
	struct json_span id;	   /* of the current request; empty for a notification */
	struct json_writer before; /* the writer and the size of `reply` before its answer */
	size_t size_before;
};

/* `reply` must be empty. `line` must stay as it is while the exchange is open. */
void rpc_begin(struct exchange *exchange, const char *line, size_t size);

/* Run one request, or see whether the change that it made is in force yet. */
void rpc_continue(struct exchange *exchange, struct session *session);

/* Append a line with an error that belongs to no request. */
void rpc_write_refusal(struct buffer *out, enum rpc_code code, const struct error *err);
