/* Writing the state directory. restore.c reads it. */
#include "daemon/state/state.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/digest.h"
#include "base/log.h"
#include "base/vector.h"

/* A smaller journal is not worth rewriting. */
#define OBSOLETE_SIZE_MIN ((size_t)1 << 20)

struct set_aside {
	struct set_aside *next;
	struct buffer text;
	char source[];
};

uint64_t file_digest(struct json_span document)
{
	return digest_bytes(0, document.text, document.size);
}

char *file_digest_format(uint64_t digest, char text[DIGEST_TEXT_SIZE])
{
	snprintf(text, DIGEST_TEXT_SIZE, "%016" PRIx64, digest);
	return text;
}

struct rollback *rollback_find(const struct state_extras *extras, const char *source)
{
	CHAIN_FOREACH (link, &extras->rollbacks) {
		struct rollback *rollback = CONTAINER_OF(link, struct rollback, link);

		if (strcmp(rollback->source, source) == 0)
			return rollback;
	}
	return NULL;
}

struct rollback *rollback_create(const char *source)
{
	struct rollback *rollback = calloc(1, sizeof(*rollback) + strlen(source) + 1);

	if (rollback != NULL)
		memcpy(rollback->source, source, strlen(source) + 1);
	return rollback;
}

void rollback_remove(struct rollback *rollback)
{
	if (rollback == NULL)
		return;
	chain_remove(&rollback->link);
	buffer_free(&rollback->undo);
	free(rollback);
}

int state_open(struct state *state, const char *directory, struct error *err)
{
	*state = (struct state){0};
	return journal_open(&state->journal, directory, err);
}

void state_close(struct state *state)
{
	state_forget_set_aside(state);
	journal_close(&state->journal);
}

/* --- Setting aside --- */

int state_set_aside(struct state *state, const struct model *model, const char *source)
{
	struct set_aside *aside = calloc(1, sizeof(*aside) + strlen(source) + 1);

	if (aside == NULL)
		return -ENOMEM;
	memcpy(aside->source, source, strlen(source) + 1);
	aside->next = state->set_aside;
	state->set_aside = aside;
	if (model_dump(model, source, TABLE_COUNT, &(struct json_writer){.out = &aside->text},
		       NULL) < 0)
		return -ENOMEM;
	buffer_append_string(&aside->text, "\n");
	return aside->text.failed ? -ENOMEM : 0;
}

static void forget_first(struct state *state)
{
	struct set_aside *aside = state->set_aside;

	state->set_aside = aside->next;
	buffer_free(&aside->text);
	free(aside);
}

void state_forget_set_aside(struct state *state)
{
	while (state->set_aside != NULL)
		forget_first(state);
}

int state_write_set_aside(struct state *state, struct error *err)
{
	char now[LOG_TIME_SIZE];
	char name[LOG_TIME_SIZE + NAME_LENGTH_MAX + 32];

	while (state->set_aside != NULL) {
		struct set_aside *aside = state->set_aside;

		snprintf(name, sizeof(name), "set-aside-%s-%s.json", log_format_time(now),
			 aside->source);
		for (char *slash; (slash = strchr(name, '/')) != NULL;)
			*slash = '_';
		if (journal_write_beside(&state->journal, name, &aside->text, err) < 0)
			return err->code;
		log_warning("the former document of source %s is set aside in %s/%s", aside->source,
			    state->journal.directory, name);
		forget_first(state);
	}
	return 0;
}

static int keep_damaged_journal(struct state *state, struct error *err)
{
	char now[LOG_TIME_SIZE];
	char name[LOG_TIME_SIZE + 32];

	snprintf(name, sizeof(name), "damaged-%s", log_format_time(now));
	if (journal_keep_as(&state->journal, name, err) < 0)
		return err->code;
	log_warning("the damaged journal is kept as %s/%s", state->journal.directory, name);
	state->is_damaged = false;
	return 0;
}

/* --- Rewriting --- */

struct rewrite_input {
	const struct model *model;
	const struct state_extras *extras;
	VECTOR(const char *) sources;
	bool failed;
};

static void add_source(void *context, struct key name, const void *unused)
{
	struct rewrite_input *input = context;

	(void)unused;
	if (strcmp(name.bytes, SOURCE_LIVE) != 0)
		input->failed |= !VECTOR_APPEND(input->sources, name.bytes);
}

static int write_table(struct journal *fresh, const struct model *model, const char *source,
		       enum table table, struct error *err)
{
	struct buffer text = {0};
	int status = 0;

	if (model_dump(model, source, table, &(struct json_writer){.out = &text}, NULL) < 0)
		status = error_no_memory(err);
	else
		status = journal_append(
			fresh, &(struct journal_record){RECORD_BASE, source, span_of_buffer(&text)},
			1, err);
	buffer_free(&text);
	return status;
}

static int write_extras(struct journal *fresh, const struct state_extras *extras, struct error *err)
{
	char digest[DIGEST_TEXT_SIZE];
	const struct journal_record file[] = {
		{RECORD_FILE, file_digest_format(extras->file.digest, digest), EMPTY_DOCUMENT},
		{RECORD_EDIT, SOURCE_STATIC, EMPTY_DOCUMENT},
	};

	if (journal_append(fresh, file, extras->file.is_modified ? 2 : 1, err) < 0)
		return err->code;
	CHAIN_FOREACH (link, &extras->rollbacks) {
		const struct rollback *rollback = CONTAINER_OF(link, struct rollback, link);
		const struct journal_record record = {RECORD_ROLLBACK, rollback->source,
						      span_of_buffer(&rollback->undo)};

		if (journal_append(fresh, &record, 1, err) < 0)
			return err->code;
	}
	return 0;
}

/* Table by table, because an entry may name one that another source holds in an earlier table. */
static int write_records(void *context, struct journal *fresh, struct error *err)
{
	const struct rewrite_input *input = context;

	for (enum table table = 0; table < TABLE_COUNT; table++)
		VECTOR_FOREACH (source, input->sources)
			if (model_source_holds(input->model, *source, table) &&
			    write_table(fresh, input->model, *source, table, err) < 0)
				return err->code;
	return write_extras(fresh, input->extras, err);
}

/* A rewrite drops more than it writes, so over time it at most doubles the cost of the changes. */
bool state_is_mostly_obsolete(const struct state *state)
{
	return state->obsolete_size > MAX(OBSOLETE_SIZE_MIN, state->journal.size / 2);
}

bool state_wants_rewrite(const struct state *state)
{
	return state->is_stale || state->journal.fd < 0 || state_is_mostly_obsolete(state);
}

int state_rewrite(struct state *state, const struct model *model, const struct state_extras *extras,
		  struct error *err)
{
	struct rewrite_input input = {.model = model, .extras = extras};

	if (state_write_set_aside(state, err) < 0 ||
	    (state->is_damaged && keep_damaged_journal(state, err) < 0))
		return err->code;
	model_visit_sources(model, add_source, &input);

	int status = input.failed ? error_no_memory(err)
				  : journal_rewrite(&state->journal, write_records, &input, err);

	free(input.sources.items);
	/* After a failure too, so that a full disk is not tried again at every change. */
	state->obsolete_size = 0;
	if (status == 0)
		state->is_stale = false;
	return status;
}
