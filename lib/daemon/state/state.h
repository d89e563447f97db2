/*
 * The state directory, in which every source's document outlives the daemon.
 *
 * Each change is appended to a journal before it takes effect, and a start applies the journal's
 * records again. When most of the journal is obsolete, it is rewritten from the model. A document
 * that cannot stay in force is set aside in a file of its own, never dropped.
 *
 * Like the model, all of this belongs to the job that is running.
 */
#pragma once

#include "daemon/state/diff.h"
#include "daemon/state/journal.h"

/* How `static` relates to the configuration file. */
struct file_status {
	uint64_t digest;  /* of the file's text, when `static` last took it */
	bool is_modified; /* `static` has been changed over the socket since */
};

/* What the state directory holds beside the model. */
struct state_extras {
	struct file_status file;
	struct chain rollbacks;
};

/* How to take back a source's changes that are not confirmed yet. */
struct rollback {
	struct chain_link link;
	struct buffer undo;
	uint64_t deadline_ns;
	char source[];
};

struct state {
	struct journal journal;
	size_t obsolete_size;
	bool is_stale; /* the journal does not lead to the model, so it must be rewritten first */
	bool is_damaged;
	struct set_aside *set_aside; /* a list of the documents that wait to be written */
};

/* The kinds of record. docs/state.md gives their meaning. */
#define RECORD_BASE "base"
#define RECORD_EDIT "edit"
#define RECORD_FILE "file"
#define RECORD_ROLLBACK "rollback"
#define RECORD_CONFIRM "confirm"

#define EMPTY_DOCUMENT ((struct json_span){"{}", 2})
#define DIGEST_TEXT_SIZE 17

static inline struct json_span span_of_buffer(const struct buffer *text)
{
	return (struct json_span){text->data, text->size};
}

uint64_t file_digest(struct json_span document);
char *file_digest_format(uint64_t digest, char text[DIGEST_TEXT_SIZE]);

struct rollback *rollback_find(const struct state_extras *extras, const char *source);

/* With an empty `undo`, and not yet in any list; or NULL. */
struct rollback *rollback_create(const char *source);

/* It must be in a list. Accepts NULL. */
void rollback_remove(struct rollback *rollback);

/* Call state_close() whatever the result. */
int state_open(struct state *state, const char *directory, struct error *err);
void state_close(struct state *state);

/*
 * The model to start with: the stored one, with `file` as its static source if that has changed.
 * It logs whatever is not restored. It writes nothing, so a start that fails later loses nothing.
 */
int state_restore(struct state *state, struct json_span file, const char *path,
		  struct state_extras *extras, struct model **model, struct error *err);

/* Copy the document that `source` has now, for state_write_set_aside(). Returns 0 or -ENOMEM. */
int state_set_aside(struct state *state, const struct model *model, const char *source);
int state_write_set_aside(struct state *state, struct error *err);
void state_forget_set_aside(struct state *state);

bool state_is_mostly_obsolete(const struct state *state);
bool state_wants_rewrite(const struct state *state);
int state_rewrite(struct state *state, const struct model *model, const struct state_extras *extras,
		  struct error *err);
