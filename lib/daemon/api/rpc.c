#include "daemon/api/rpc.h"

#include <errno.h>
#include <string.h>

#include "base/log.h"
#include "rpc/client.h"

#define BATCH_REQUESTS_MAX 1000
#define BATCH_REPLY_SIZE_MAX ((size_t)64 << 20)
#define PARAMS_MAX 16

/* Parsing this much takes the main thread a few milliseconds. */
#define MAIN_THREAD_LINE_MAX ((size_t)512 << 10)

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

/* Leaves the call with the method as its next step, or with none if the method need not run. */
static int choose_method(struct exchange *exchange, const struct json_span *members)
{
	struct call *call = &exchange->call;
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
	return call_continue(call, method->thread, method->run);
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
	case -EIO:
		return RPC_NOT_STORED;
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
	static _Thread_local struct log_limit limit;

	retract(exchange);
	if (exchange->id.size > 0)
		write_error(&exchange->w, exchange->id, code_of(call), call->err);
	else if (log_limit_allows(&limit))
		error_log(call->err, "a request without an id failed");
}

static void free_call(struct call *call)
{
	cJSON_Delete(call->params.item);
	buffer_free(&call->carried);
	*call = (struct call){0};
}

/* --- The steps --- */

static exchange_step start_request;
static exchange_step run_call;

static void go_on(struct exchange *exchange, enum call_thread thread, exchange_step *next)
{
	exchange->next = next;
	exchange->thread = thread;
	exchange->waits = exchange->call.waits;
}

static void finish_exchange(struct exchange *exchange)
{
	exchange->next = NULL;
	/* Notifications alone get no reply, not even an empty array (section 6). */
	if (!exchange->w.after_value) {
		buffer_consume(&exchange->reply, exchange->reply.size);
		return;
	}
	if (exchange->is_batch)
		json_end_array(&exchange->w);
	buffer_append_string(&exchange->reply, "\n");
}

static void finish_request(struct exchange *exchange, int status)
{
	/* If the call took effect, the failed reply closes the connection instead. */
	if (status == 0 && exchange->reply.failed && !exchange->call.took_effect)
		status = error_no_memory(&exchange->err);
	if (status < 0) {
		answer_failure(exchange, &exchange->call);
	} else {
		json_end_object(&exchange->w);
		json_end_object(&exchange->w);
		if (exchange->id.size == 0)
			retract(exchange);
	}
	free_call(&exchange->call);
	if (exchange->is_batch && !exchange->reply.failed)
		go_on(exchange, exchange->parsing_thread, start_request);
	else
		finish_exchange(exchange);
}

static void follow_call(struct exchange *exchange, int status)
{
	if (status == 0 && exchange->call.next != NULL)
		go_on(exchange, exchange->call.next_thread, run_call);
	else
		finish_request(exchange, status);
}

static void run_call(struct exchange *exchange)
{
	struct call *call = &exchange->call;
	method_function *function = call->next;

	call->next = NULL;
	call->waits = false;
	follow_call(exchange, function(call));
}

static void start_request(struct exchange *exchange)
{
	struct json_span members[MEMBER_COUNT];
	struct json_span request = exchange->rest;
	struct json_span name;

	if (exchange->is_batch && !json_span_next(&exchange->rest, &name, &request)) {
		finish_exchange(exchange);
		return;
	}
	exchange->before = exchange->w;
	exchange->size_before = exchange->reply.size;
	exchange->reader = (struct json_reader){.err = &exchange->err};
	exchange->top = json_root(&exchange->reader, NULL);
	exchange->call = (struct call){
		.router = exchange->session->context->router,
		.session = exchange->session,
		.params = json_child(&exchange->top, "params", NULL),
		.w = &exchange->w,
		.err = &exchange->err,
	};
	if (read_envelope(exchange, request, exchange->top, members) < 0) {
		finish_request(exchange, call_refuse(&exchange->call, RPC_INVALID_REQUEST));
		return;
	}
	begin_response(&exchange->w, exchange->id);
	json_begin_object(&exchange->w, "result");
	follow_call(exchange, choose_method(exchange, members));
}

static void scan_line(struct exchange *exchange)
{
	struct json_span line = exchange->rest;
	struct error *err = &exchange->err;

	exchange->next = NULL;
	if (strspn(line.text, " \t\r") >= line.size)
		return;
	if (json_scan(line.text, line.size, &exchange->rest, err) < 0) {
		rpc_write_refusal(&exchange->reply, RPC_PARSE_ERROR, err);
		return;
	}
	exchange->is_batch = json_span_is_array(exchange->rest);
	if (exchange->is_batch && check_batch(exchange->rest, err) < 0) {
		rpc_write_refusal(&exchange->reply,
				  err->code == -E2BIG ? RPC_TOO_LARGE : RPC_INVALID_REQUEST, err);
		return;
	}
	exchange->w = (struct json_writer){.out = &exchange->reply};
	if (exchange->is_batch)
		json_begin_array(&exchange->w, NULL);
	go_on(exchange, exchange->parsing_thread, start_request);
}

void rpc_begin(struct exchange *exchange, struct session *session, const char *line, size_t size)
{
	exchange->session = session;
	exchange->rest = (struct json_span){line, size};
	exchange->parsing_thread =
		size > MAIN_THREAD_LINE_MAX ? ON_COMPILER_THREAD : ON_MAIN_THREAD;
	go_on(exchange, exchange->parsing_thread, scan_line);
}

void rpc_abandon(struct exchange *exchange)
{
	free_call(&exchange->call);
	buffer_free(&exchange->reply);
}
