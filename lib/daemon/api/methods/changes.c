#include "daemon/api/methods/changes.h"

#include "rib/model/dump_entry.h"

#include <errno.h>
#include <inttypes.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

/* A running worker takes up a new snapshot within one burst. After this wait, a timer polls. */
#define GRACE_WAIT_US 300
#define STALL_NS (2 * NS_PER_SECOND)

static enum table read_table(struct json_value value)
{
	const char *names[TABLE_COUNT + 1] = {NULL};

	for (enum table table = 0; table < TABLE_COUNT; table++)
		names[table] = table_name(table);
	return json_read_choice(value, names, TABLE_COUNT);
}

int method_config_get(struct call *call)
{
	const char *source = json_read_string(call_param(call, "source"), NULL);
	enum table table = read_table(call_param(call, "table"));
	struct json_value key = call_param(call, "key");

	if (json_present(key) &&
	    (source == NULL || table == TABLE_COUNT || table_is_section(table)))
		json_fail(key, "\"key\" needs a \"source\", and a \"table\" that has entries");
	if (call_status(call) < 0)
		return call_status(call);
	write_generation(call->router, call->w);
	if (json_present(key)) {
		model_dump_entry(router_model(call->router), source, table, key, call->w, "config");
		return call_status(call);
	}
	if (model_dump(router_model(call->router), source, table, call->w, "config") < 0)
		return error_no_memory(call->err);
	return 0;
}

static const char *read_owner(const struct call *call)
{
	struct json_value value = call_param(call, "source");
	const char *source = json_read_string(value, SOURCE_STATIC);

	if (json_present(value) && model_check_source_name(source, call->err) < 0)
		json_blame(value);
	return source;
}

static int conflict(struct call *call, const char *key)
{
	json_blame(call_param(call, key));
	return call_refuse(call, RPC_GENERATION_CONFLICT);
}

static int check_preconditions(struct call *call)
{
	uint64_t current = router_generation(call->router);
	uint64_t generation =
		json_read_uint(call_param(call, "if_generation"), 0, JSON_UINT_MAX, current);
	const char *instance = json_read_string(call_param(call, "if_instance"), daemon_instance());

	if (call_status(call) < 0)
		return call_status(call);
	if (strcmp(instance, daemon_instance()) != 0) {
		error_set(call->err, -ESTALE, "the daemon has restarted; its instance is now %s",
			  daemon_instance());
		return conflict(call, "if_instance");
	}
	if (generation != current) {
		error_set(call->err, -ESTALE, "the generation is %" PRIu64 ", not %" PRIu64,
			  current, generation);
		return conflict(call, "if_generation");
	}
	return 0;
}

static void write_stall_warnings(const struct router *router, uint64_t stalled,
				 struct json_writer *w)
{
	char name[WORKER_NAME_SIZE];
	char text[160];

	for (; stalled != 0; stalled &= stalled - 1) {
		snprintf(text, sizeof(text),
			 "%s is stalled, and may finish one burst by the old tables",
			 worker_name(router, __builtin_ctzll(stalled), name));
		json_write_string(w, NULL, text);
	}
}

/* Frees the warnings. */
static void write_warnings(const struct router *router, struct warnings *warnings, uint64_t stalled,
			   struct json_writer *w)
{
	char text[64];

	json_begin_array(w, "warnings");
	write_stall_warnings(router, stalled, w);
	for (size_t i = 0; i < warnings->count; i++)
		json_write_string(w, NULL, warnings->items[i]);
	if (warnings->left_out > 0) {
		snprintf(text, sizeof(text), "%zu more warnings were left out", warnings->left_out);
		json_write_string(w, NULL, text);
	}
	json_end_array(w);
	warnings_free(warnings);
}

/* The reply waits until every worker uses the change, or one has stalled. */
static int await_workers(struct call *call)
{
	struct pending_change *pending = &call->session->change;
	uint64_t stalled = 0;

	if (!router_grace_wait(call->router, pending->grace, 0)) {
		if (monotonic_ns() < pending->deadline_ns)
			return call_continue_later(call, await_workers);
		stalled = router_grace_laggards(call->router, pending->grace);
		watchdog_report(&call->session->context->watchdog, stalled);
	}
	json_write_uint(call->w, "generation", pending->generation);
	json_write_string(call->w, "instance", daemon_instance());
	write_warnings(call->router, &pending->warnings, stalled, call->w);
	return 0;
}

static int start_waiting(struct call *call)
{
	struct pending_change *pending = &call->session->change;

	pending->grace = router_grace_start(call->router);
	pending->deadline_ns = monotonic_ns() + STALL_NS;
	router_grace_wait(call->router, pending->grace, GRACE_WAIT_US);
	return await_workers(call);
}

/* Looking a user up may block, so it is done here, on the compiler thread. */
static const char *user_of(struct session *session)
{
	struct passwd entry;
	struct passwd *found = NULL;
	char strings[1024];

	if (session->user[0] != '\0')
		return session->user;
	getpwuid_r(session->peer.uid, &entry, strings, sizeof(strings), &found);
	snprintf(session->user, sizeof(session->user), "%.32s (uid %u, pid %d)",
		 found != NULL ? found->pw_name : "a user", session->peer.uid, session->peer.pid);
	return session->user;
}

typedef int change_maker(struct history *history, const struct change *change, struct error *err);

static int make_change(struct call *call, change_maker *make, struct commit_request request)
{
	struct pending_change *pending = &call->session->change;
	struct change change = {
		.request = request,
		.user = user_of(call->session),
		.confirm_within_s = json_read_uint(call_param(call, "confirm_within_s"), 1,
						   CONFIRM_WITHIN_MAX_S, 0),
	};

	change.request.edit.source = read_owner(call);
	change.request.edit.document = call->document;
	change.request.dry_run |= json_read_bool(call_param(call, "dry_run"), false);
	change.request.warnings = &pending->warnings;
	if (check_preconditions(call) < 0)
		return call->err->code;
	pending->generation = router_generation(call->router) + 1;
	if (make(call->session->context->history, &change, call->err) < 0) {
		warnings_free(&pending->warnings);
		return call_refuse(call,
				   call->err->code == -ENOENT ? RPC_NOT_FOUND : RPC_INVALID_CONFIG);
	}
	if (change.request.dry_run) {
		write_generation(call->router, call->w);
		write_warnings(call->router, &pending->warnings, 0, call->w);
		return 0;
	}
	call->took_effect = true;
	return call_continue(call, ON_MAIN_THREAD, start_waiting);
}

static int edit(struct call *call, enum edit_kind kind)
{
	return make_change(call, history_apply, (struct commit_request){.edit.kind = kind});
}

int method_config_replace(struct call *call)
{
	return edit(call, EDIT_REPLACE);
}

int method_config_patch(struct call *call)
{
	return edit(call, EDIT_PATCH);
}

int method_config_merge(struct call *call)
{
	return edit(call, EDIT_MERGE);
}

static int write_preview(void *context, const struct model *model, struct error *err)
{
	const struct call *call = context;

	if (model_dump(model, read_owner(call), TABLE_COUNT, call->w, "config") < 0)
		return error_no_memory(err);
	return 0;
}

int method_config_preview(struct call *call)
{
	const struct commit_request request = {
		.edit.kind = EDIT_REPLACE,
		.dry_run = true,
		.accept = write_preview,
		.context = call,
	};

	return make_change(call, history_apply, request);
}

int method_config_undo(struct call *call)
{
	return make_change(call, history_undo, (struct commit_request){0});
}

static int confirm_source(struct call *call, const char *source)
{
	json_write_string(call->w, NULL, source);
	if (history_confirm(call->session->context->history, source, user_of(call->session),
			    call->err) < 0)
		return call->err->code;
	call->took_effect = true;
	return 0;
}

static const struct rollback *first_unconfirmed(const struct call *call)
{
	struct chain_link *link = call->session->context->history->extras.rollbacks.first;

	return link != NULL ? CONTAINER_OF(link, struct rollback, link) : NULL;
}

int method_config_confirm(struct call *call)
{
	const char *source = json_present(call_param(call, "source")) ? read_owner(call) : NULL;
	int status = 0;

	if (call_status(call) < 0)
		return call_status(call);
	if (source == NULL && first_unconfirmed(call) == NULL)
		return error_set(
			call->err, -ENOENT,
			"no change waits to be confirmed; if its time was up, it has been undone");
	write_generation(call->router, call->w);
	json_begin_array(call->w, "confirmed");
	if (source != NULL)
		status = confirm_source(call, source);
	while (source == NULL && status == 0 && first_unconfirmed(call) != NULL)
		status = confirm_source(call, first_unconfirmed(call)->source);
	json_end_array(call->w);
	return status;
}

int method_config_history(struct call *call)
{
	const struct history *history = call->session->context->history;
	struct json_writer *w = call->w;
	uint64_t now = monotonic_ns();

	write_generation(call->router, w);
	json_write_string(w, "state", history->has_state ? history->state.journal.directory : NULL);
	json_write_bool(w, "changed_since_file", history->extras.file.is_modified);
	json_begin_object(w, "undoable");
	for (unsigned int i = 0; i < history->undo.count; i++)
		json_write_uint(w, history->undo.stacks[i]->source, history->undo.stacks[i]->depth);
	json_end_object(w);
	json_begin_object(w, "unconfirmed_s");
	CHAIN_FOREACH (link, &history->extras.rollbacks) {
		const struct rollback *rollback = CONTAINER_OF(link, struct rollback, link);

		json_write_uint(w, rollback->source,
				howmany(MAX(rollback->deadline_ns, now) - now, NS_PER_SECOND));
	}
	json_end_object(w);
	return 0;
}
