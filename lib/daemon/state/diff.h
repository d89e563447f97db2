/* What one edit did to its source's document, as two documents for EDIT_RESTORE. */
#pragma once

#include "rib/compiler/warnings.h"
#include "rib/model/model.h"

struct diff_document {
	struct buffer text;
	struct json_writer w;
	bool in_table;
	enum table table;
};

/* It starts as `{0}`, with any of the first three fields set. */
struct diff {
	bool wants_redo;
	bool wants_undo;
	struct warnings *warnings; /* gets one for each revision that another source outranks */

	struct diff_document redo; /* makes the edit again */
	struct diff_document undo; /* takes it back */
	size_t added;
	size_t replaced;
	size_t deleted;
	size_t obsolete_size; /* about how many bytes of earlier `redo` documents no longer matter
			       */
};

/* The `revised` callback of a struct model_edit. */
void diff_note(void *diff, const struct model_revision *revision);

/* After the edit: close the documents. Returns 0 or -ENOMEM. */
int diff_finish(struct diff *diff);
void diff_free(struct diff *diff);

static inline size_t diff_count(const struct diff *diff)
{
	return diff->added + diff->replaced + diff->deleted;
}

/* From the `undo` documents of two edits, write the one that takes back both. */
int diff_join_undos(const struct buffer *earlier, const struct buffer *later, struct buffer *both);
