/* Building the model from the state directory, at start. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/vector.h"
#include "daemon/state/state.h"

struct restoration {
	struct state *state;
	struct state_extras *extras;
	struct model *model;
};

/* No snapshot has been compiled yet, so what an edit replaces can be freed at once. */
static int edit_model(struct model *model, enum edit_kind kind, const char *source,
		      struct json_span document, struct diff *diff, struct error *err)
{
	const struct model_edit edit = {kind, source, document, diff != NULL ? diff_note : NULL,
					diff};

	return model_apply_now(model, &edit, err);
}

/* --- The journal --- */

static int replay_edit(struct restoration *r, const char *source, struct json_span document,
		       struct error *err)
{
	struct diff diff = {0};
	int status = model_check_source_name(source, err);

	if (status == 0)
		status = edit_model(r->model, EDIT_RESTORE, source, document, &diff, err);
	r->state->obsolete_size += diff.obsolete_size;
	return status;
}

static int replay_rollback(struct restoration *r, const struct journal_record *record,
			   struct error *err)
{
	struct rollback *rollback = rollback_create(record->name);

	if (rollback == NULL)
		return error_no_memory(err);
	rollback_remove(rollback_find(r->extras, record->name));
	chain_add(&r->extras->rollbacks, &rollback->link);
	buffer_append(&rollback->undo, record->document.text, record->document.size);
	return rollback->undo.failed ? error_no_memory(err) : 0;
}

static int replay_record(void *context, const struct journal_record *record, struct error *err)
{
	struct restoration *r = context;

	if (strcmp(record->kind, RECORD_ROLLBACK) == 0)
		return replay_rollback(r, record, err);
	if (strcmp(record->kind, RECORD_CONFIRM) == 0) {
		rollback_remove(rollback_find(r->extras, record->name));
		return 0;
	}
	if (strcmp(record->kind, RECORD_FILE) == 0) {
		if (replay_edit(r, SOURCE_STATIC, record->document, err) < 0)
			return err->code;
		r->extras->file = (struct file_status){.digest = strtoull(record->name, NULL, 16)};
		rollback_remove(rollback_find(r->extras, SOURCE_STATIC));
		return 0;
	}
	if (strcmp(record->kind, RECORD_EDIT) == 0)
		r->extras->file.is_modified |= strcmp(record->name, SOURCE_STATIC) == 0;
	else if (strcmp(record->kind, RECORD_BASE) != 0)
		return error_set(err, -EINVAL, "\"%s\" is no kind of record", record->kind);
	return replay_edit(r, record->name, record->document, err);
}

static int replay_journal(struct restoration *r, struct error *err)
{
	const char *directory = r->state->journal.directory;
	int end = journal_read(&r->state->journal, replay_record, r, err);

	if (end == JOURNAL_TORN)
		log_warning(
			"%s/%s: the last record, on line %u, is torn and is left out: %s. Unless the power failed, that change was never acknowledged",
			directory, JOURNAL_FILE, err->line, err->message);
	if (end == JOURNAL_DAMAGED)
		log_error(
			"%s/%s is damaged at line %u: %s%s%s. The changes from that line on are not restored",
			directory, JOURNAL_FILE, err->line, READABLE_POINTER(err->path),
			err->path[0] != '\0' ? ": " : "", err->message);
	r->state->is_damaged = end == JOURNAL_DAMAGED;
	r->state->is_stale = end != JOURNAL_WHOLE;
	return end < 0 ? end : 0;
}

/* A restart undoes what was not confirmed, as in NETCONF (RFC 6241 section 8.4.1). */
static void roll_back(struct restoration *r)
{
	struct error err;

	while (r->extras->rollbacks.first != NULL) {
		struct rollback *rollback =
			CONTAINER_OF(r->extras->rollbacks.first, struct rollback, link);

		if (replay_edit(r, rollback->source, span_of_buffer(&rollback->undo), &err) == 0)
			log_warning(
				"undid the changes of source %s that were not confirmed before the restart",
				rollback->source);
		else
			log_error("cannot undo the unconfirmed changes of source %s: %s: %s",
				  rollback->source, READABLE_POINTER(err.path), err.message);
		rollback_remove(rollback);
		r->state->is_stale = true;
	}
}

/* --- A changed file that no longer has what other sources use --- */

struct transfer {
	const char *source;
	size_t refused;
	char first_cause[sizeof(struct error)];
};

struct transfers {
	VECTOR(struct transfer) sources;
	bool failed;
};

static void add_transfer(void *context, struct key name, const void *unused)
{
	struct transfers *all = context;

	(void)unused;
	if (strcmp(name.bytes, SOURCE_STATIC) != 0)
		all->failed |=
			!VECTOR_APPEND(all->sources, (struct transfer){.source = name.bytes});
}

static int note_refusal(struct transfer *transfer, const struct error *err)
{
	if (transfer->refused++ == 0)
		snprintf(transfer->first_cause, sizeof(transfer->first_cause), "%s: %s", err->path,
			 err->message);
	return err->code == -ENOMEM ? -ENOMEM : 0;
}

/* `dump` is {"version":1,"TABLE":{ENTRIES}}. */
static int transfer_entries(struct model *to, struct transfer *transfer, enum table table,
			    struct json_span dump)
{
	struct json_span name;
	struct json_span value;
	struct json_span entries = {0};
	struct buffer one = {0};
	struct error err;
	int status = 0;

	while (json_span_next(&dump, &name, &value))
		entries = value;
	while (status == 0 && json_span_next(&entries, &name, &value)) {
		buffer_consume(&one, one.size);
		buffer_printf(&one, "{\"%s\":{%.*s}}", table_name(table),
			      (int)(value.text + value.size - name.text), name.text);
		if (one.failed)
			status = -ENOMEM;
		else if (edit_model(to, EDIT_PATCH, transfer->source, span_of_buffer(&one), NULL,
				    &err) < 0)
			status = note_refusal(transfer, &err);
	}
	buffer_free(&one);
	return status;
}

/* The table is tried whole first, which is much quicker. */
static int transfer_table(const struct model *from, struct model *to, struct transfer *transfer,
			  enum table table)
{
	struct buffer text = {0};
	struct error err;
	int status = model_dump(from, transfer->source, table, &(struct json_writer){.out = &text},
				NULL);

	if (status == 0 &&
	    edit_model(to, EDIT_RESTORE, transfer->source, span_of_buffer(&text), NULL, &err) < 0)
		status = transfer_entries(to, transfer, table, span_of_buffer(&text));
	buffer_free(&text);
	return status;
}

/* Give `to`, which has only the file, every entry of the other sources that is still valid. */
static int transfer_sources(struct restoration *r, struct model *to, const char *path)
{
	struct transfers all = {0};

	model_visit_sources(r->model, add_transfer, &all);
	for (enum table table = 0; table < TABLE_COUNT; table++)
		VECTOR_FOREACH (transfer, all.sources)
			if (!all.failed && model_source_holds(r->model, transfer->source, table))
				all.failed = transfer_table(r->model, to, transfer, table) < 0;
	VECTOR_FOREACH (transfer, all.sources) {
		if (all.failed || transfer->refused == 0)
			continue;
		log_warning(
			"%zu entries of source %s do not fit %s and are left out; the first is %s",
			transfer->refused, transfer->source, path, transfer->first_cause);
		all.failed = state_set_aside(r->state, r->model, transfer->source) < 0;
	}
	free(all.sources.items);
	return all.failed ? -ENOMEM : 0;
}

static int start_from_file(struct restoration *r, struct json_span file, const char *path,
			   struct error *err)
{
	struct model *fresh = model_create();
	int status = fresh != NULL ? edit_model(fresh, EDIT_REPLACE, SOURCE_STATIC, file, NULL, err)
				   : error_no_memory(err);

	if (status == 0 && transfer_sources(r, fresh, path) < 0)
		status = error_no_memory(err);
	model_destroy(r->model);
	r->model = fresh;
	return status;
}

/* --- The file --- */

static int take_file(struct restoration *r, struct json_span file, const char *path,
		     struct error *err)
{
	bool loses_changes = r->extras->file.is_modified;
	struct diff diff = {0};

	if (loses_changes && state_set_aside(r->state, r->model, SOURCE_STATIC) < 0)
		return error_no_memory(err);
	if (edit_model(r->model, EDIT_REPLACE, SOURCE_STATIC, file, &diff, err) < 0) {
		if (start_from_file(r, file, path, err) < 0)
			return err->code;
	} else if (diff_count(&diff) == 0) {
		/* The changes have been saved to the file. */
		state_forget_set_aside(r->state);
		loses_changes = false;
	}
	if (loses_changes)
		log_warning(
			"%s has changed, so it wins over the changes that were made to source static over the socket",
			path);
	r->extras->file = (struct file_status){.digest = file_digest(file)};
	r->state->is_stale = true;
	return 0;
}

int state_restore(struct state *state, struct json_span file, const char *path,
		  struct state_extras *extras, struct model **model, struct error *err)
{
	struct restoration r = {state, extras, model_create()};
	int status = r.model != NULL ? replay_journal(&r, err) : error_no_memory(err);

	if (status == 0)
		roll_back(&r);
	if (status == 0 && extras->file.digest != file_digest(file))
		status = take_file(&r, file, path, err);
	if (status < 0)
		model_destroy(r.model);
	else
		*model = r.model;
	return status;
}
