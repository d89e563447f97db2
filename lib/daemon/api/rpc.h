/*
 * JSON-RPC 2.0. An exchange leads from one line, a request or a batch, to the line that answers it.
 * It advances in steps, and says on which thread its next step must run.
 */
#pragma once

#include "daemon/api/methods/methods.h"

struct exchange;

typedef void exchange_step(struct exchange *exchange);

struct exchange {
	exchange_step *next; /* NULL once the exchange is over */
	enum call_thread thread;
	bool waits;	     /* the next step should run after a short pause */
	struct buffer reply; /* at the end: a whole line, or empty if none is due */

	struct session *session;
	struct json_writer w;
	enum call_thread parsing_thread;
	bool is_batch;
	struct json_span rest; /* the request, or those of the batch that have not run */

	/* The current request. */
	struct json_span id;	   /* empty for a notification */
	struct json_writer before; /* the writer and the size of `reply` before its answer */
	size_t size_before;
	struct call call;
	struct error err;
	struct json_reader reader;
	struct json_value top;
};

/* `reply` must be empty. `line` must stay as it is until the exchange is over. */
void rpc_begin(struct exchange *exchange, struct session *session, const char *line, size_t size);

/* Free all that the exchange holds, whether or not it is over. */
void rpc_abandon(struct exchange *exchange);

/* Append a line with an error that belongs to no request. */
void rpc_write_refusal(struct buffer *out, enum rpc_code code, const struct error *err);
