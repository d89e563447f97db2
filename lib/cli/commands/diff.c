/*
 * `diff`. The daemon formats both the present document and the proposed one. Equal entries
 * are therefore spelt alike and come in the same order, and can be compared as text.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/commands/document.h"
#include "cli/fields.h"

enum side {
	BEFORE,
	AFTER
};

struct entry {
	struct json_span table; /* `table` and `key` include their quotes */
	struct json_span key;
	struct json_span value;
	enum side side;
};

static int compare_text(struct json_span a, struct json_span b)
{
	int order = memcmp(a.text, b.text, MIN(a.size, b.size));

	return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static int compare_places(const struct entry *a, const struct entry *b)
{
	int order = compare_text(a->table, b->table);

	return order != 0 ? order : compare_text(a->key, b->key);
}

static int compare_entries(const void *first, const void *second)
{
	const struct entry *a = first;
	const struct entry *b = second;
	int order = compare_places(a, b);

	return order != 0 ? order : (int)a->side - (int)b->side;
}

static void collect(struct buffer *entries, struct json_span document, enum side side)
{
	VALUE_FOREACH (table, document) {
		VALUE_FOREACH (value, table) {
			struct entry entry = {table_name, value_name, value, side};

			buffer_append(entries, &entry, sizeof(entry));
		}
	}
}

static void print_line(const struct entry *entry)
{
	char *text = strndup(entry->value.text, entry->value.size);
	size_t size = TEXT_ESCAPED_SIZE(entry->value.size);
	char *escaped = malloc(size);

	printf("%c %s %s %s\n", entry->side == BEFORE ? '-' : '+', VALUE_TEXT(entry->table),
	       VALUE_TEXT(entry->key),
	       text != NULL && escaped != NULL ? text_escape(escaped, size, text) : "...");
	free(text);
	free(escaped);
}

/* An entry that is added or removed, or the old and the new form of one that changes. */
static void show_change(const struct ctl *ctl, struct json_writer *w, const struct entry *entries,
			size_t count)
{
	struct json_span sides[] = {{"null", 4}, {"null", 4}};

	for (size_t i = 0; i < count; i++) {
		sides[entries[i].side] = entries[i].value;
		if (!ctl->json)
			print_line(&entries[i]);
	}
	if (!ctl->json)
		return;
	json_begin_object(w, NULL);
	json_write_raw(w, "table", entries->table.text, entries->table.size);
	json_write_raw(w, "key", entries->key.text, entries->key.size);
	json_write_raw(w, "before", sides[BEFORE].text, sides[BEFORE].size);
	json_write_raw(w, "after", sides[AFTER].text, sides[AFTER].size);
	json_end_object(w);
}

static int show_changes(struct ctl *ctl, struct entry *entries, size_t count, uint64_t generation)
{
	struct buffer out = {0};
	struct json_writer w = {.out = &out};

	if (count > 0)
		qsort(entries, count, sizeof(*entries), compare_entries);
	json_begin_object(&w, NULL);
	json_write_uint(&w, "generation", generation);
	json_begin_array(&w, "changes");
	for (size_t i = 0, sides; i < count; i += sides) {
		sides = i + 1 < count && compare_places(&entries[i], &entries[i + 1]) == 0 ? 2 : 1;
		if (sides == 2 && compare_text(entries[i].value, entries[i + 1].value) == 0)
			continue;
		show_change(ctl, &w, &entries[i], sides);
		ctl->status = ctl_flag(ctl, "exit-code") ? EXIT_FAILURE : EXIT_SUCCESS;
	}
	json_end_array(&w);
	json_end_object(&w);
	if (ctl->json)
		return ctl_print_buffer(ctl, &out);
	buffer_free(&out);
	return 0;
}

static int compare_with_running(struct ctl *ctl, struct json_span proposed)
{
	struct buffer entries = {0};
	struct json_span result;

	json_write_string(ctl_begin_bare_params(ctl), "source", ctl_text(ctl, "source", "static"));
	if (ctl_call(ctl, "config.get", &result) < 0)
		return ctl->err.code;
	collect(&entries, field(result, "config"), BEFORE);
	collect(&entries, proposed, AFTER);

	int rc = entries.failed ? error_no_memory(&ctl->err)
				: show_changes(ctl, (struct entry *)entries.data,
					       entries.size / sizeof(struct entry),
					       field_uint(result, "generation"));

	buffer_free(&entries);
	return rc;
}

static int run_diff(struct ctl *ctl)
{
	struct json_span result;
	struct buffer copy = {0};

	if (document_send(ctl, "config.preview", "config", &result) < 0)
		return ctl->err.code;
	document_log_warnings(result);

	struct json_span proposed = field(result, "config");

	buffer_append(&copy, proposed.text, proposed.size);

	int rc = copy.failed ? error_no_memory(&ctl->err)
			     : compare_with_running(ctl, (struct json_span){copy.data, copy.size});

	buffer_free(&copy);
	return rc;
}

const struct command command_diff = {
	.name = "diff",
	.operands = "FILE",
	.summary = "Show what 'apply' would change",
	.details =
		"Each line is an entry that would go (-) or come (+). Order, layout and the spelling\n"
		"of addresses make no difference.",
	.options = OPTIONS(SOURCE_OPTION("The source that FILE would replace (static)"),
			   {"exit-code", OPTION_FLAG, .help = "Exit with 1 if anything differs"}),
	.run = run_diff,
};
