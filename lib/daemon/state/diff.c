#include "daemon/state/diff.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/vector.h"
#include "json/read.h"

static void leave_table(struct diff_document *document)
{
	if (document->w.out == NULL) {
		document->w.out = &document->text;
		json_begin_object(&document->w, NULL);
	}
	if (document->in_table)
		json_end_object(&document->w);
	document->in_table = false;
}

static void write_entry(struct diff_document *document, enum table table, const char *key,
			const char *text)
{
	if (!document->in_table || document->table != table) {
		leave_table(document);
		document->table = table;
		document->in_table = !table_is_section(table);
		if (document->in_table)
			json_begin_object(&document->w, table_name(table));
	}
	if (text == NULL)
		text = "null";
	json_write_raw(&document->w, document->in_table ? key : table_name(table), text,
		       strlen(text));
}

static void warn_outranked(struct warnings *warnings, const struct model_revision *revision)
{
	char pointer[sizeof(((struct error *)NULL)->path)];
	char message[NAME_LENGTH_MAX + 100];

	if (warnings->count == WARNINGS_MAX) {
		warnings->left_out++;
		return;
	}
	table_entry_pointer(revision->table, revision->key, pointer, sizeof(pointer));
	if (revision->field != NULL)
		json_pointer_append(pointer, sizeof(pointer), revision->field);
	snprintf(message, sizeof(message),
		 revision->after != NULL ? "has no effect: it is outranked by source \"%s\""
					 : "is not deleted: it belongs to source \"%s\"",
		 revision->outranked_by);
	warnings_add(warnings, pointer, message);
}

void diff_note(void *context, const struct model_revision *revision)
{
	struct diff *diff = context;
	char key[KEY_TEXT_SIZE];

	if (revision->outranked_by != NULL && diff->warnings != NULL)
		warn_outranked(diff->warnings, revision);
	if (revision->before == NULL && revision->after == NULL)
		return;
	diff->added += revision->before == NULL;
	diff->deleted += revision->after == NULL;
	diff->replaced += revision->before != NULL && revision->after != NULL;
	if (revision->before != NULL)
		diff->obsolete_size += strlen(revision->before) +
				       revision->key.size * (revision->after == NULL ? 2 : 1);
	if (!diff->wants_redo && !diff->wants_undo)
		return;
	table_key_format(revision->table, revision->key, key);
	if (diff->wants_redo)
		write_entry(&diff->redo, revision->table, key, revision->after);
	if (diff->wants_undo)
		write_entry(&diff->undo, revision->table, key, revision->before);
}

static bool finish_document(struct diff_document *document)
{
	leave_table(document);
	json_end_object(&document->w);
	return !document->text.failed;
}

int diff_finish(struct diff *diff)
{
	return finish_document(&diff->redo) && finish_document(&diff->undo) ? 0 : -ENOMEM;
}

void diff_free(struct diff *diff)
{
	buffer_free(&diff->redo.text);
	buffer_free(&diff->undo.text);
}

/* --- Joining. Both documents were written above, so a key has only one spelling. --- */

static struct json_span find_table(const struct buffer *document, enum table table)
{
	struct json_span rest = {document->data, document->size};
	const char *wanted = table_name(table);
	struct json_span name;
	struct json_span value;

	while (json_span_next(&rest, &name, &value))
		if (name.size == strlen(wanted) + 2 &&
		    memcmp(name.text + 1, wanted, strlen(wanted)) == 0)
			return value;
	return (struct json_span){0};
}

static int compare_names(const void *left, const void *right)
{
	const struct json_span *a = left;
	const struct json_span *b = right;

	return a->size != b->size ? COMPARE(a->size, b->size) : memcmp(a->text, b->text, a->size);
}

/* Where both have a key, the earlier one holds the entry from before either edit. */
static void join_entries(struct json_writer *w, enum table table, struct json_span earlier,
			 struct json_span later)
{
	VECTOR(struct json_span) names = {0};
	struct json_span name;
	struct json_span value;

	json_write_raw(w, table_name(table), earlier.text, earlier.size - strlen("}"));
	while (json_span_next(&earlier, &name, &value))
		w->out->failed |= !VECTOR_APPEND(names, name);
	VECTOR_SORT(names, compare_names);
	while (names.count > 0 && json_span_next(&later, &name, &value))
		if (bsearch(&name, names.items, names.count, sizeof(name), compare_names) == NULL)
			json_write_raw(w, NULL, name.text, value.text + value.size - name.text);
	json_end_object(w);
	free(names.items);
}

int diff_join_undos(const struct buffer *earlier, const struct buffer *later, struct buffer *both)
{
	struct json_writer w = {.out = both};

	json_begin_object(&w, NULL);
	for (enum table table = 0; table < TABLE_COUNT; table++) {
		struct json_span first = find_table(earlier, table);
		struct json_span second = find_table(later, table);
		struct json_span only = first.size > 0 ? first : second;

		if (first.size > 0 && second.size > 0 && !table_is_section(table))
			join_entries(&w, table, first, second);
		else if (only.size > 0)
			json_write_raw(&w, table_name(table), only.text, only.size);
	}
	json_end_object(&w);
	return both->failed ? -ENOMEM : 0;
}
