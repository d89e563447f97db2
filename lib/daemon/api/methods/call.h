/* A call is one JSON-RPC request, as the function of its method sees it. */
#pragma once

#include "daemon/api/methods/session.h"
#include "rpc/protocol.h"
#include "json/read.h"

struct call {
	struct router *router;
	struct session *session;
	struct json_value params;  /* an object that has only the method's own keys */
	struct json_span document; /* the first parameter, if the method takes a document */
	struct json_writer *w;	   /* inside the result object; discarded if the call fails */
	struct error *err;
	enum rpc_code refusal;
};

/*
 * Returns 0, or a negative errno with `err` set. That becomes the error's code: -EINVAL is bad
 * parameters, -ENOENT not found, -EAGAIN busy, -E2BIG too large, -ENOMEM out of memory.
 */
typedef int method_function(struct call *call);

static inline struct json_value call_param(const struct call *call, const char *key)
{
	return json_member(&call->params, key);
}

/* Negative if reading a parameter has failed. */
static inline int call_status(const struct call *call)
{
	return call->params.reader->status;
}

/* Give the error that is in `err` a code of its own, and return it. */
static inline int call_refuse(struct call *call, enum rpc_code code)
{
	call->refusal = code;
	return call->err->code;
}

/* The index of the port that a parameter names; -1 if it is absent or wrong. */
int call_read_port(const struct call *call, const char *key);

/* A text that differs each time the daemon starts. */
const char *daemon_instance(void);

/* Write `generation` and `instance`. */
void write_generation(const struct router *router, struct json_writer *w);
