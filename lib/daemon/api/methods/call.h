/* A call is one JSON-RPC request, as the function of its method sees it. */
#pragma once

#include "daemon/api/methods/session.h"
#include "rpc/protocol.h"
#include "json/read.h"

/* daemon/commit/router.h says what each thread may use. */
enum call_thread {
	ON_COMPILER_THREAD, /* may be slow and read the model, and waits its turn for that */
	ON_MAIN_THREAD,	    /* is answered at once, and so must be quick */
};

struct call;

/*
 * Returns 0, or a negative errno with `err` set. That becomes the error's code: -EINVAL is bad
 * parameters, -ENOENT not found, -EAGAIN busy, -E2BIG too large, -ENOMEM out of memory.
 */
typedef int method_function(struct call *call);

struct call {
	struct router *router;
	struct session *session;
	struct json_value params;  /* an object that has only the method's own keys */
	struct json_span document; /* the first parameter, if the method takes a document */
	struct json_writer *w;	   /* inside the result object; discarded if the call fails */
	struct error *err;
	enum rpc_code refusal;
	bool took_effect; /* so it must not be reported as refused, even if memory runs out */

	/* For a method of several steps. */
	unsigned int steps_waited; /* how often call_continue_later() has been used */
	struct buffer carried;	   /* from one step to the next; freed when the call ends */
	method_function *next;
	enum call_thread next_thread;
	bool waits;
};

/* `return call_continue(...)` has the call go on with `next`, on that thread. */
static inline int call_continue(struct call *call, enum call_thread thread, method_function *next)
{
	call->next = next;
	call->next_thread = thread;
	return 0;
}

/* The same, on the main thread and a millisecond later. */
static inline int call_continue_later(struct call *call, method_function *next)
{
	call->waits = true;
	call->steps_waited++;
	return call_continue(call, ON_MAIN_THREAD, next);
}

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
