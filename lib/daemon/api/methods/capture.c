#include "daemon/api/methods/capture.h"

#include <errno.h>

#include "daemon/api/methods/call.h"
#include "rpc/hex.h"

#define COUNT_DEFAULT 1000
#define COUNT_MAX UINT32_MAX
#define SNAP_LENGTH_MAX 65535
#define BUFFER_MB_DEFAULT 16
#define BUFFER_MB_MAX 256
#define READ_SIZE_MAX ((size_t)256 << 10)
#define REAP_INTERVAL_MS 10
#define STOP_WAIT_US 1000000

static const char *const point_names[] = {
	[CAPTURE_RX] = "rx", [CAPTURE_TX] = "tx", [CAPTURE_DROP] = "drop"};

static const char *const state_names[] = {
	[RECORDING_RUNNING] = "running",
	[RECORDING_COMPLETE] = "complete",
	[RECORDING_FULL] = "full",
};

static void see(struct capture_hook *hook, enum capture_point point, unsigned int detail,
		struct rte_mbuf *const *mbufs, unsigned int count)
{
	struct captures *captures = CONTAINER_OF(hook, struct captures, hook);

	for (size_t i = 0; i < CAPTURES_MAX; i++) {
		struct recording *recording =
			atomic_load_explicit(&captures->active[i], memory_order_acquire);

		if (recording != NULL)
			recording_offer(recording, point, detail, mbufs, count);
	}
}

static void reap(struct captures *captures, unsigned int wait_us)
{
	for (struct chain_link *link = captures->retired.first, *next; link != NULL; link = next) {
		struct recording *recording = CONTAINER_OF(link, struct recording, link);

		next = link->next;
		if (router_grace_wait(captures->router, recording->grace, wait_us)) {
			chain_remove(link);
			recording_destroy(recording);
			captures->count--;
		}
	}
}

static void reaper_due(struct loop_timer *timer)
{
	struct captures *captures = CONTAINER_OF(timer, struct captures, reaper);

	reap(captures, 0);
	if (captures->retired.first != NULL)
		loop_timer_start(captures->loop, timer, REAP_INTERVAL_MS);
}

void captures_start(struct captures *captures, struct router *router, struct loop *loop)
{
	captures->hook.see = see;
	captures->router = router;
	captures->loop = loop;
	captures->reaper.expired = reaper_due;
}

bool captures_stop(struct captures *captures)
{
	loop_timer_stop(&captures->reaper);
	reap(captures, STOP_WAIT_US);
	return captures->count == 0;
}

static void exchange_slot(struct captures *captures, const struct recording *old,
			  struct recording *new)
{
	size_t slot = 0;

	while (atomic_load_explicit(&captures->active[slot], memory_order_relaxed) != old)
		slot++;
	atomic_store_explicit(&captures->active[slot], new, memory_order_release);
	captures->active_count += new != NULL ? 1 : -1;
	workers_set_capture_hook(router_workers(captures->router),
				 captures->active_count > 0 ? &captures->hook : NULL);
}

void captures_retire(struct captures *captures, struct recording *recording)
{
	if (recording == NULL)
		return;
	exchange_slot(captures, recording, NULL);
	recording->grace = router_grace_start(captures->router);
	chain_add(&captures->retired, &recording->link);
	loop_timer_start(captures->loop, &captures->reaper, 0);
}

static uint32_t read_reason(struct json_value value)
{
	const char *names[DROP_COUNT + 1] = {NULL};

	for (enum drop_reason reason = 0; reason < DROP_COUNT; reason++)
		names[reason] = drop_info[reason].name;

	int reason = json_read_choice(value, names, -1);

	return reason >= 0 ? (uint32_t)reason : RECORDING_ANY_DETAIL;
}

static void read_subject(struct call *call, struct recording_options *options)
{
	static const unsigned int directions[] = {1 << CAPTURE_RX, 1 << CAPTURE_TX,
						  1 << CAPTURE_RX | 1 << CAPTURE_TX};
	struct json_value direction = call_param(call, "direction");
	struct json_value reason = call_param(call, "reason");
	bool drops = json_read_bool(call_param(call, "drops"), false);
	int port = call_read_port(call, "port");

	if (drops == (port >= 0))
		json_fail(call->params, "give either \"port\" or \"drops\": true");
	if (json_present(drops ? direction : reason))
		json_fail(call->params,
			  "\"direction\" goes with a port, and \"reason\" with drops");
	options->points =
		drops ? 1 << CAPTURE_DROP
		      : directions[json_read_choice(direction, JSON_WORDS("rx", "tx", "both"), 2)];
	options->detail = drops ? read_reason(reason) : (uint32_t)port;
}

int method_capture_start(struct call *call)
{
	struct session *session = call->session;
	struct captures *captures = &session->context->captures;
	struct recording_options options = {
		.count = json_read_uint(call_param(call, "count"), 1, COUNT_MAX, COUNT_DEFAULT),
		.snap_length = json_read_uint(call_param(call, "snap_length"), 1, SNAP_LENGTH_MAX,
					      SNAP_LENGTH_MAX),
		.size = json_read_uint(call_param(call, "buffer_mb"), 1, BUFFER_MB_MAX,
				       BUFFER_MB_DEFAULT)
			<< 20,
	};

	read_subject(call, &options);
	if (call_status(call) < 0)
		return call_status(call);
	if (session->recording != NULL)
		return error_set(call->err, -EAGAIN, "this connection has a capture already");
	reap(captures, 0);
	if (captures->count == CAPTURES_MAX)
		return error_set(call->err, -EAGAIN, "%d captures are running already",
				 CAPTURES_MAX);
	session->recording = recording_create(&options);
	if (session->recording == NULL)
		return error_no_memory(call->err);
	captures->count++;
	exchange_slot(captures, NULL, session->recording);
	json_write_uint(call->w, "count", options.count);
	json_write_uint(call->w, "snap_length", options.snap_length);
	return 0;
}

static void write_record(struct json_writer *w, const struct record *record)
{
	json_begin_object(w, NULL);
	json_write_uint(w, "time_ns", record->time_ns);
	json_write_string(w, "point", point_names[record->point]);
	if (record->point == CAPTURE_DROP)
		json_write_string(w, "reason", drop_info[record->detail].name);
	json_write_uint(w, "length", record->length);
	hex_write(w, "data", record->bytes, record->captured_length);
	json_end_object(w);
}

static int no_capture(struct call *call)
{
	return error_set(call->err, -ENOENT, "this connection has no capture");
}

int method_capture_read(struct call *call)
{
	struct recording *recording = call->session->recording;
	const struct record *record;

	if (recording == NULL)
		return no_capture(call);

	size_t limit = recording->bytes_read + READ_SIZE_MAX;

	json_begin_array(call->w, "frames");
	while (recording->bytes_read < limit && (record = recording_next(recording)) != NULL)
		write_record(call->w, record);
	json_end_array(call->w);
	json_write_string(call->w, "state", state_names[recording_state(recording)]);
	if (recording_state(recording) != RECORDING_RUNNING) {
		captures_retire(&call->session->context->captures, recording);
		call->session->recording = NULL;
	}
	return 0;
}

int method_capture_stop(struct call *call)
{
	if (call->session->recording == NULL)
		return no_capture(call);
	recording_stop(call->session->recording);
	return 0;
}
