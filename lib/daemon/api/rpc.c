#include "daemon/api/rpc.h"

#include <errno.h>
#include <string.h>

#include "base/log.h"
#include "daemon/api/methods/changes.h"
#include "daemon/api/methods/methods.h"
#include "rpc/client.h"

#define BATCH_REQUESTS_MAX 1000
#define BATCH_REPLY_SIZE_MAX ((size_t)64 << 20)
#define PARAMS_MAX 16

enum {
	MEMBER_VERSION,
	MEMBER_ID,
	MEMBER_METHOD,
	MEMBER_PARAMS,
	MEMBER_COUNT
};

static const char *const request_members[] = {"jsonrpc", "id", "method", "params", NULL};
static const struct json_span null_id = {"null", sizeof("null") - 1};

static void begin_response(struct json_writer *w, struct json_span id)
{
	json_begin_object(w, NULL);
	json_write_string(w, "jsonrpc", "2.0");
	json_write_raw(w, "id", id.text, id.size);
}

static void write_error(struct json_writer *w, struct json_span id, enum rpc_code code,
			const struct error *err)
{
	begin_response(w, id);
	json_begin_object(w, "error");
	json_write_int(w, "code", code);
	json_write_string(w, "message", err->message);
	json_begin_object(w, "data");
	json_write_string(w, "path", err->path);
	if (err->line != 0)
		json_write_uint(w, "column", err->column);
	json_end_object(w);
	json_end_object(w);
	json_end_object(w);
}

void rpc_write_refusal(struct buffer *out, enum rpc_code code, const struct error *err)
{
	write_error(&(struct json_writer){.out = out}, null_id, code, err);
	buffer_append_string(out, "\n");
}

static int check_batch(struct json_span batch, struct error *err)
{
	struct json_span name;
	struct json_span request;
	size_t count = 0;

	while (json_span_next(&batch, &name, &request))
		if (++count > BATCH_REQUESTS_MAX)
			return error_set(err, -E2BIG, "a batch may hold %d requests at most",
					 BATCH_REQUESTS_MAX);
	return count > 0 ? 0 : error_set(err, -EINVAL, "the batch is empty");
}

void rpc_begin(struct exchange *exchange, const char *line, size_t size)
{
	struct error err;

	if (strspn(line, " \t\r") >= size)
		return;
	if (json_scan(line, size, &exchange->rest, &err) < 0) {
		rpc_write_refusal(&exchange->reply, RPC_PARSE_ERROR, &err);
		return;
	}
	exchange->is_batch = json_span_is_array(exchange->rest);
	if (exchange->is_batch && check_batch(exchange->rest, &err) < 0) {
		rpc_write_refusal(&exchange->reply,
				  err.code == -E2BIG ? RPC_TOO_LARGE : RPC_INVALID_REQUEST, &err);
		return;
	}
	exchange->open = true;
	exchange->w = (struct json_writer){.out = &exchange->reply};
	if (exchange->is_batch)
		json_begin_array(&exchange->w, NULL);
}

/* Discard what has been written of the answer to the current request. */
static void retract(struct exchange *exchange)
{
	exchange->w = exchange->before;
	exchange->reply.size = exchange->size_before;
	exchange->reply.failed = false;
}

static bool is_valid_id(struct json_span id)
{
	return strchr("{[tf", id.text[0]) == NULL;
}

/* Sets the id in any case: an invalid request is answered even if it has none (section 5). */
static int read_envelope(struct exchange *exchange, struct json_span request, struct json_value top,
			 struct json_span *members)
{
	char version[sizeof("2.0")];

	if (!json_split_object(top, request, request_members, members) &&
	    !client_member(request, "id", &members[MEMBER_ID]))
		members[MEMBER_ID] = null_id;
	exchange->id = members[MEMBER_ID];
	if (exchange->id.size > 0 && !is_valid_id(exchange->id)) {
		json_fail(json_child(&top, "id", NULL), "an id is a string, a number or null");
		exchange->id = null_id;
	}

	struct json_span params = members[MEMBER_PARAMS];

	if (members[MEMBER_VERSION].size == 0 ||
	    json_span_string(members[MEMBER_VERSION], version, sizeof(version)) < 0 ||
	    strcmp(version, "2.0") != 0)
		json_fail(json_child(&top, "jsonrpc", NULL),
			  "a request needs \"jsonrpc\": \"2.0\"");
	if (members[MEMBER_METHOD].size == 0 || members[MEMBER_METHOD].text[0] != '"')
		json_fail(json_child(&top, "method", NULL),
			  "a request needs a method, as a string");
	if (params.size > 0 && strchr("{[n", params.text[0]) == NULL)
		json_fail(json_child(&top, "params", NULL), "the parameters must be an object");
	if (top.reader->status < 0 && exchange->id.size == 0)
		exchange->id = null_id;
	return top.reader->status;
}

/* Some libraries send null or [] for no parameters. */
static bool has_params(struct json_span params)
{
	struct json_span name;
	struct json_span first;

	return params.size > 0 && !json_span_is_null(params) &&
	       json_span_next(&params, &name, &first);
}

/* Every parameter becomes part of one tree, except a document, which may be huge. */
static int read_params(struct call *call, const struct method *method, struct json_span params)
{
	struct json_span values[PARAMS_MAX] = {0};

	call->params.item = cJSON_CreateObject();
	if (call->params.item == NULL)
		return error_no_memory(call->err);
	if (has_params(params) && !json_split_object(call->params, params, method->params, values))
		return call_status(call);
	for (size_t i = 0; method->params[i] != NULL; i++) {
		const char *key = method->params[i];

		if (method->takes_document && i == 0) {
			call->document = values[i];
			if (values[i].size == 0)
				json_required(&call->params, key);
			continue;
		}

		cJSON *value = json_parse_at(json_child(&call->params, key, NULL), values[i]);

		if (value != NULL)
			cJSON_AddItemToObjectCS(call->params.item, key, value);
	}
	return call_status(call);
}

static int run_method(struct exchange *exchange, struct call *call, const struct json_span *members)
{
	const struct method *method = method_find(members[MEMBER_METHOD], call->err);

	if (method == NULL)
		return call_refuse(call, RPC_METHOD_NOT_FOUND);
	if (exchange->reply.size > BATCH_REPLY_SIZE_MAX)
		return error_set(call->err, -E2BIG,
				 "not run: the batch's reply is too large already");
	if (!method->has_effect && (exchange->id.size == 0 || call->session->gone))
		return 0;
	if (read_params(call, method, members[MEMBER_PARAMS]) < 0)
		return call->err->code;
	return method->run(call);
}

static enum rpc_code code_of(const struct call *call)
{
	switch (call->err->code) {
	case -ENOMEM:
		return RPC_NO_MEMORY;
	case -E2BIG:
		return RPC_TOO_LARGE;
	case -EAGAIN:
		return RPC_BUSY;
	case -EBUSY:
		return RPC_NEEDS_RESTART;
	default:
		break;
	}
	if (call->refusal != 0)
		return call->refusal;
	if (call->err->code == -ENOENT)
		return RPC_NOT_FOUND;
	return call->err->code == -EINVAL ? RPC_INVALID_PARAMS : RPC_INTERNAL_ERROR;
}

static void answer_failure(struct exchange *exchange, const struct call *call)
{
	static struct log_limit limit;

	retract(exchange);
	if (exchange->id.size > 0)
		write_error(&exchange->w, exchange->id, code_of(call), call->err);
	else if (log_limit_allows(&limit))
		error_log(call->err, "a request without an id failed");
}

/* True if the request succeeded, which leaves its result open. */
static bool start_request(struct exchange *exchange, struct session *session,
			  struct json_span request)
{
	struct error err;
	struct json_reader reader = {.err = &err};
	struct json_value top = json_root(&reader, NULL);
	struct json_span members[MEMBER_COUNT];
	struct call call = {
		.router = session->context->router,
		.session = session,
		.params = json_child(&top, "params", NULL),
		.w = &exchange->w,
		.err = &err,
	};

	exchange->before = exchange->w;
	exchange->size_before = exchange->reply.size;

	int rc = read_envelope(exchange, request, top, members);

	if (rc < 0) {
		call.refusal = RPC_INVALID_REQUEST;
	} else {
		begin_response(&exchange->w, exchange->id);
		json_begin_object(&exchange->w, "result");
		rc = run_method(exchange, &call, members);
	}
	cJSON_Delete(call.params.item);
	/* A change that was made must not be reported as refused: the connection is closed. */
	if (rc == 0 && exchange->reply.failed && !session->change.waiting)
		rc = error_no_memory(&err);
	if (rc < 0)
		answer_failure(exchange, &call);
	return rc == 0;
}

static void finish_result(struct exchange *exchange)
{
	json_end_object(&exchange->w);
	json_end_object(&exchange->w);
	if (exchange->id.size == 0)
		retract(exchange);
}

static void finish_exchange(struct exchange *exchange)
{
	exchange->open = false;
	/* Notifications alone get no reply, not even an empty array (section 6). */
	if (!exchange->w.after_value) {
		buffer_consume(&exchange->reply, exchange->reply.size);
		return;
	}
	if (exchange->is_batch)
		json_end_array(&exchange->w);
	buffer_append_string(&exchange->reply, "\n");
}

void rpc_continue(struct exchange *exchange, struct session *session)
{
	struct json_span name;
	struct json_span request = exchange->rest;

	if (!exchange->open)
		return;
	if (exchange->reply.failed || (!session->change.waiting && exchange->is_batch &&
				       !json_span_next(&exchange->rest, &name, &request))) {
		session->change.waiting = false;
		finish_exchange(exchange);
		return;
	}
	if (session->change.waiting || start_request(exchange, session, request)) {
		if (session->change.waiting && !change_settle(session, &exchange->w))
			return;
		finish_result(exchange);
	}
	if (!exchange->is_batch)
		finish_exchange(exchange);
}
