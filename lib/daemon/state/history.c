/* The changes themselves. upkeep.c has the life cycle and the timers. */
#include "daemon/state/history.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ROLLBACK_RETRY_NS (10 * NS_PER_SECOND)

/* About what a record takes beside its entries. */
#define RECORD_OVERHEAD 40

enum origin {
	ORIGIN_CLIENT,
	ORIGIN_UNDO,
	ORIGIN_ROLLBACK,
	ORIGIN_FILE,
};

struct attempt {
	struct history *history;
	const struct change *change;
	enum origin origin;
	struct diff diff;
	struct undo_stack *stack;
	struct rollback *pending;  /* the source's rollback before this change, or NULL */
	struct rollback *rollback; /* and after it; not in the list until the change is made */
	uint64_t digest;	   /* of the file */
};

static const char *source_of(const struct attempt *attempt)
{
	return attempt->change->request.edit.source;
}

/* --- Before the commit --- */

/* While a source waits for confirmation, its later changes join those that would be undone. */
static int prepare_rollback(struct attempt *attempt)
{
	const struct rollback *pending = attempt->pending;
	const struct buffer *undo = &attempt->diff.undo.text;
	uint64_t within_ns = attempt->change->confirm_within_s * NS_PER_SECOND;

	if ((pending == NULL && within_ns == 0) || attempt->origin == ORIGIN_ROLLBACK ||
	    attempt->origin == ORIGIN_FILE)
		return 0;

	struct rollback *rollback = attempt->rollback = rollback_create(source_of(attempt));

	if (rollback == NULL)
		return -ENOMEM;
	rollback->deadline_ns = within_ns > 0 ? monotonic_ns() + within_ns : pending->deadline_ns;
	if (pending != NULL)
		return diff_join_undos(&pending->undo, undo, &rollback->undo);
	buffer_append(&rollback->undo, undo->data, undo->size);
	return rollback->undo.failed ? -ENOMEM : 0;
}

/* A rollback is written before its change, and cancelled after it, so a crash between is safe. */
static int store(struct attempt *attempt, struct error *err)
{
	struct state *state = &attempt->history->state;
	struct json_span redo = span_of_buffer(&attempt->diff.redo.text);
	const char *source = source_of(attempt);
	char digest[DIGEST_TEXT_SIZE];
	struct journal_record records[2];
	size_t count = 0;

	if (attempt->rollback != NULL)
		records[count++] = (struct journal_record){
			RECORD_ROLLBACK, source, span_of_buffer(&attempt->rollback->undo)};
	if (attempt->origin == ORIGIN_FILE)
		records[count++] = (struct journal_record){
			RECORD_FILE, file_digest_format(attempt->digest, digest), redo};
	else if (diff_count(&attempt->diff) > 0)
		records[count++] = (struct journal_record){RECORD_EDIT, source, redo};
	if (attempt->origin == ORIGIN_ROLLBACK)
		records[count++] = (struct journal_record){RECORD_CONFIRM, source, EMPTY_DOCUMENT};

	if (diff_count(&attempt->diff) == 0)
		state_forget_set_aside(state);
	if (state_write_set_aside(state, err) < 0 ||
	    journal_append(&state->journal, records, count, err) < 0)
		return err->code;
	state->obsolete_size += attempt->diff.obsolete_size + count * RECORD_OVERHEAD +
				(attempt->rollback != NULL ? attempt->rollback->undo.size : 0);
	return 0;
}

static bool is_writable(const struct state *state)
{
	return !state->is_stale && state->journal.fd >= 0;
}

static int accept_change(void *context, const struct model *model, struct error *err)
{
	struct attempt *attempt = context;
	struct history *history = attempt->history;
	const struct commit_request *request = &attempt->change->request;

	if (request->accept != NULL && request->accept(request->context, model, err) < 0)
		return err->code;
	if (request->dry_run)
		return 0;
	attempt->stack = undo_obtain(&history->undo, source_of(attempt));
	if (attempt->stack == NULL || diff_finish(&attempt->diff) < 0 ||
	    prepare_rollback(attempt) < 0)
		return error_no_memory(err);
	if (!history->has_state || (is_writable(&history->state) && store(attempt, err) == 0))
		return 0;
	/* A restart would make the same rollback, so it need not wait for the disk. */
	if (attempt->origin != ORIGIN_ROLLBACK)
		return err->code;
	history->state.is_stale = true;
	return 0;
}

/* The journal can only be rewritten between changes, while the model is the one in force. */
static int make_writable(struct history *history, struct error *err)
{
	if (!history->has_state || is_writable(&history->state))
		return 0;
	return state_rewrite(&history->state, router_model(history->router), &history->extras, err);
}

/* --- After it --- */

static const char *name_of_change(const struct attempt *attempt)
{
	static const char *const origins[] = {
		[ORIGIN_UNDO] = "undo", [ORIGIN_ROLLBACK] = "rollback", [ORIGIN_FILE] = "reload"};
	static const char *const kinds[] = {
		[EDIT_REPLACE] = "replace", [EDIT_PATCH] = "patch", [EDIT_MERGE] = "merge"};

	return attempt->origin != ORIGIN_CLIENT ? origins[attempt->origin]
						: kinds[attempt->change->request.edit.kind];
}

static void log_change(const struct attempt *attempt, uint64_t generation, uint64_t start_ns)
{
	const struct change *change = attempt->change;
	const struct diff *diff = &attempt->diff;
	char condition[64] = "";

	if (change->confirm_within_s > 0)
		snprintf(condition, sizeof(condition), "; to be confirmed within %u s",
			 change->confirm_within_s);
	if (log_limit_allows(&attempt->stack->log_limit))
		log_info(
			"generation %" PRIu64
			": %s of source %s by %s: %zu added, %zu replaced, %zu deleted; %zu bytes in %.1f ms%s",
			generation, name_of_change(attempt), source_of(attempt), change->user,
			diff->added, diff->replaced, diff->deleted,
			change->request.edit.document.size,
			(double)(monotonic_ns() - start_ns) / NS_PER_MS, condition);
}

static void remember(struct attempt *attempt)
{
	struct history *history = attempt->history;
	struct file_status *file = &history->extras.file;
	const struct change *change = attempt->change;
	bool changed = diff_count(&attempt->diff) > 0;

	if (attempt->origin == ORIGIN_FILE)
		*file = (struct file_status){.digest = attempt->digest};
	else if (changed && strcmp(source_of(attempt), SOURCE_STATIC) == 0)
		file->is_modified = true;

	if (attempt->origin == ORIGIN_UNDO)
		undo_pop(&history->undo, attempt->stack);
	else if (changed)
		undo_push(&history->undo, attempt->stack, &attempt->diff.undo.text);

	if (attempt->rollback != NULL && change->confirm_within_s == 0 &&
	    change->request.warnings != NULL)
		warnings_add(
			change->request.warnings, "",
			"an earlier change of this source is not confirmed yet; without config.confirm, this one is undone with it");
	rollback_remove(attempt->pending);
	if (attempt->rollback != NULL)
		chain_add(&history->extras.rollbacks, &attempt->rollback->link);
	attempt->rollback = NULL;
}

static void log_not_stored(const struct attempt *attempt, const struct error *err)
{
	static struct log_limit limit;

	if (log_limit_allows(&limit))
		log_error("refused a change of source %s: %s", source_of(attempt), err->message);
}

/* Leaves the counts in `attempt->diff`. */
static int make(struct attempt *attempt, struct error *err)
{
	struct history *history = attempt->history;
	struct commit_request request = attempt->change->request;
	uint64_t generation = router_generation(history->router) + 1;
	uint64_t start_ns = monotonic_ns();

	attempt->pending = rollback_find(&history->extras, source_of(attempt));
	attempt->diff = (struct diff){
		.wants_redo = history->has_state && !request.dry_run,
		.wants_undo = !request.dry_run,
		.warnings = request.warnings,
	};
	request.edit.revised = diff_note;
	request.edit.context = &attempt->diff;
	request.accept = accept_change;
	request.context = attempt;

	int status = request.dry_run ? 0 : make_writable(history, err);

	if (status == 0 || attempt->origin == ORIGIN_ROLLBACK)
		status = router_apply(history->router, &request, err);
	if (status == 0 && !request.dry_run) {
		log_change(attempt, generation, start_ns);
		remember(attempt);
	}
	if (status == -EIO)
		log_not_stored(attempt, err);
	if (attempt->rollback != NULL)
		buffer_free(&attempt->rollback->undo);
	free(attempt->rollback);
	diff_free(&attempt->diff);
	return status;
}

/* --- The ways in --- */

int history_apply(struct history *history, const struct change *change, struct error *err)
{
	return make(&(struct attempt){.history = history, .change = change}, err);
}

int history_undo(struct history *history, const struct change *change, struct error *err)
{
	const char *source = change->request.edit.source;
	const struct undo_stack *stack = undo_find(&history->undo, source);
	struct change undo = *change;

	if (stack == NULL || stack->depth == 0)
		return error_set(err, -ENOENT, "source \"%s\" has no change left to undo", source);
	undo.request.edit.kind = EDIT_RESTORE;
	undo.request.edit.document = span_of_buffer(&stack->documents[0]);
	return make(&(struct attempt){.history = history, .change = &undo, .origin = ORIGIN_UNDO},
		    err);
}

int history_confirm(struct history *history, const char *source, const char *user,
		    struct error *err)
{
	struct rollback *rollback = rollback_find(&history->extras, source);
	const struct journal_record record = {RECORD_CONFIRM, source, EMPTY_DOCUMENT};

	if (rollback == NULL)
		return error_set(
			err, -ENOENT,
			"no change of source \"%s\" waits to be confirmed; if its time was up, it has been undone",
			source);
	if (make_writable(history, err) < 0 ||
	    (history->has_state && journal_append(&history->state.journal, &record, 1, err) < 0))
		return err->code;
	log_info("%s confirmed the changes of source %s", user, source);
	rollback_remove(rollback);
	return 0;
}

void history_roll_back(struct history *history, struct rollback *rollback)
{
	char source[NAME_LENGTH_MAX + 1];
	const struct change change = {
		.request.edit = {.kind = EDIT_RESTORE,
				 .source = source,
				 .document = span_of_buffer(&rollback->undo)},
		.user = "the timer",
	};
	struct error err;

	snprintf(source, sizeof(source), "%s", rollback->source);
	if (make(&(struct attempt){.history = history,
				   .change = &change,
				   .origin = ORIGIN_ROLLBACK},
		 &err) == 0) {
		log_warning("undid the changes of source %s, which were not confirmed in time",
			    source);
		return;
	}
	log_error("cannot undo the unconfirmed changes of source %s yet: %s: %s", source,
		  READABLE_POINTER(err.path), err.message);
	rollback->deadline_ns = monotonic_ns() + ROLLBACK_RETRY_NS;
}

static int take_file(struct attempt *attempt, const char *path, struct error *err)
{
	struct history *history = attempt->history;
	bool was_modified = history->extras.file.is_modified;
	int status = make_writable(history, err);

	if (status < 0)
		return status;
	if (was_modified && history->has_state &&
	    state_set_aside(&history->state, router_model(history->router), SOURCE_STATIC) < 0)
		status = error_no_memory(err);
	else
		status = make(attempt, err);
	state_forget_set_aside(&history->state);
	if (status == 0 && was_modified && diff_count(&attempt->diff) > 0)
		log_warning(
			"%s wins over the changes that were made to source static over the socket, and they are discarded; `elsrctl undo` takes the reload back",
			path);
	return status;
}

int history_reload(struct history *history, const char *path, struct warnings *warnings,
		   struct error *err)
{
	const struct file_status *file = &history->extras.file;
	struct change change = {
		.request = {.edit = {.kind = EDIT_REPLACE, .source = SOURCE_STATIC},
			    .warnings = warnings},
		.user = "SIGHUP",
	};
	struct model_edit *edit = &change.request.edit;
	struct attempt attempt = {.history = history, .change = &change, .origin = ORIGIN_FILE};
	struct buffer text = {0};
	int status = json_load_file(path, DOCUMENT_SIZE_MAX, &text, &edit->document, err);

	if (status == 0)
		attempt.digest = file_digest(edit->document);
	/* With a state directory, a reload ends as a restart would. */
	if (status == 0 && history->has_state && file->is_modified &&
	    attempt.digest == file->digest) {
		log_info(
			"%s is as it was, so the changes that were made over the socket stay; `elsrctl apply` of the file discards them",
			path);
		edit->kind = EDIT_PATCH;
		edit->document = EMPTY_DOCUMENT;
		status = history_apply(history, &change, err);
	} else if (status == 0) {
		status = take_file(&attempt, path, err);
	}
	buffer_free(&text);
	return status;
}
