/* What a method of the socket is given. To add one, write its function and list it in methods.c. */
#pragma once

#include "daemon/api/session.h"
#include "json/read.h"

struct call {
	struct router *router;
	struct session *session;
	struct json_value params;  /* an object that has only the method's own keys */
	struct json_span document; /* the first parameter, if the method takes a document */
	struct json_writer *w;	   /* inside the result object; taken back after a failure */
	struct error *err;
	enum rpc_code refusal;
};

/*
 * Returns 0, or a negative errno with `err` set. That becomes the error's code: -EINVAL is bad
 * parameters, -ENOENT not found, -EAGAIN busy, -E2BIG too large, -ENOMEM out of memory.
 */
typedef int method_function(struct call *call);

struct method {
	const char *name;
	method_function *run;
	const char *const *params;
	const char *summary;
	bool has_effect; /* so it runs even if nobody will read the result */
	bool takes_document;
};

/* NULL, with the nearest name in `err`, if there is none. */
const struct method *method_find(struct json_span name, struct error *err);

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

/* Write `generation` and `instance`. */
void write_generation(const struct router *router, struct json_writer *w);
