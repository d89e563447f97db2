/*
 * `set` and `delete`, which change one field through config.merge.
 *
 * The words before the value are a path into the document. A shell has no types, so a value such as
 * 2 may be meant as a number, a string or a list of one. Each reading is offered in turn, until the
 * daemon stops answering that it expected another type.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/commands/document.h"
#include "cli/fields.h"
#include "rib/model/model.h"

#define TABLE_NAME_SIZE 32

struct path {
	const char *words[OPERANDS_MAX];
	size_t count;
	size_t entry_depth; /* the words that name the entry or section */

	/* A merge replaces a list whole. So if the path leads into one, these hold its old value.
	 */
	size_t list_depth;
	cJSON *list;
	uint64_t generation;
};

/* --- The path --- */

/* "port" will do for "ports", and "policy" for "policies". */
static int read_table(struct ctl *ctl, const char *word, enum table *table)
{
	struct text_guess guess = {.typed = word};
	char plural[TABLE_NAME_SIZE];

	snprintf(plural, sizeof(plural), "%ss", strcmp(word, "policy") == 0 ? "policie" : word);
	if (table_by_name(word, table) == 0 || table_by_name(plural, table) == 0)
		return 0;
	for (enum table each = 0; each < TABLE_COUNT; each++)
		text_guess_offer(&guess, table_name(each));
	if (guess.best != NULL)
		return ctl_usage(ctl, "there is no table \"%s\"; did you mean \"%s\"?", word,
				 guess.best);
	return ctl_usage(ctl,
			 "there is no table \"%s\"; the first word is one such as ports or routes",
			 word);
}

static int read_path(struct ctl *ctl, size_t count, struct path *path)
{
	enum table table;

	if (read_table(ctl, ctl->operands[0], &table) < 0)
		return ctl->err.code;
	memcpy(path->words, ctl->operands, sizeof(path->words));
	path->words[0] = table_name(table);
	path->count = count;
	path->entry_depth = table_is_section(table) ? 1 : 2;
	if (count < path->entry_depth)
		return ctl_usage(ctl, "name an entry of %s", path->words[0]);
	return 0;
}

static cJSON *child_of(const cJSON *parent, const char *word)
{
	uint64_t index;

	if (!cJSON_IsArray(parent))
		return cJSON_GetObjectItemCaseSensitive(parent, word);
	return text_to_uint(word, INT32_MAX, &index) ? cJSON_GetArrayItem(parent, (int)index)
						     : NULL;
}

static bool may_enter_list(const struct path *path)
{
	for (size_t i = path->entry_depth + 1; i < path->count; i++)
		if (text_to_uint(path->words[i], INT32_MAX, &(uint64_t){0}))
			return true;
	return false;
}

/* The source's own entry, or NULL. It is for cJSON_Delete(). */
static int fetch_entry(struct ctl *ctl, struct path *path, cJSON **entry)
{
	struct json_writer *params = ctl_begin_bare_params(ctl);
	struct json_span value;

	json_write_string(params, "source", ctl_text(ctl, "source", SOURCE_STATIC));
	json_write_string(params, "table", path->words[0]);
	if (path->entry_depth > 1)
		json_write_string(params, "key", path->words[1]);
	if (ctl_call(ctl, "config.get", &value) < 0)
		return ctl->err.code;
	path->generation = field_uint(value, "generation");
	value = field(field(value, "config"), path->words[0]);
	if (path->entry_depth == 1)
		return json_span_is_null(value) ? 0 : json_span_parse(value, entry, &ctl->err);
	/* The daemon gives the key its usual spelling, which may not be the user's. */
	VALUE_FOREACH (only, value)
		return json_span_parse(only, entry, &ctl->err);
	return 0;
}

/* Follows the path through the entry, and keeps the first list on it. */
static int look_up(struct ctl *ctl, struct path *path, bool must_exist)
{
	cJSON *entry = NULL;

	if (fetch_entry(ctl, path, &entry) < 0)
		return ctl->err.code;

	const cJSON *at = entry;
	size_t depth = path->entry_depth;

	for (; at != NULL && depth < path->count; depth++) {
		if (cJSON_IsArray(at) && path->list_depth == 0) {
			path->list = cJSON_Duplicate(at, true);
			path->list_depth = depth;
		}
		at = child_of(at, path->words[depth]);
	}

	bool exists = at != NULL;

	cJSON_Delete(entry);
	if (path->list_depth != 0 && path->list == NULL)
		return error_no_memory(&ctl->err);
	if (exists || !must_exist)
		return 0;
	return error_set(&ctl->err, -ENOENT,
			 "source \"%s\" has no \"%s\" there, so nothing was deleted",
			 ctl_text(ctl, "source", SOURCE_STATIC), path->words[depth - 1]);
}

/* --- The change --- */

/* Takes `value`, which deletes if it is null. An index just past the end of a list appends. */
static int put_in_list(struct ctl *ctl, const struct path *path, cJSON *parent, cJSON *value)
{
	const char *last = path->words[path->count - 1];
	uint64_t index = 0;

	for (size_t depth = path->list_depth; depth < path->count - 1; depth++)
		parent = child_of(parent, path->words[depth]);

	bool in_object = cJSON_IsObject(parent);

	if (!in_object &&
	    !(cJSON_IsArray(parent) && text_to_uint(last, cJSON_GetArraySize(parent), &index))) {
		cJSON_Delete(value);
		return error_set(&ctl->err, -ENOENT,
				 "\"%s\" has no such element; they count from 0",
				 path->words[path->list_depth - 1]);
	}
	cJSON_Delete(cJSON_DetachItemViaPointer(parent, child_of(parent, last)));
	if (cJSON_IsNull(value) ||
	    !(in_object ? cJSON_AddItemToObject(parent, last, value)
			: cJSON_InsertItemInArray(parent, (int)index, value)))
		cJSON_Delete(value);
	return 0;
}

/* Takes `value`. */
static int merge(struct ctl *ctl, const struct path *path, cJSON *value, struct json_span *result)
{
	size_t depth = path->list != NULL ? path->list_depth : path->count;

	if (path->list != NULL) {
		cJSON *list = cJSON_Duplicate(path->list, true);

		if (put_in_list(ctl, path, list, value) < 0) {
			cJSON_Delete(list);
			return ctl->err.code;
		}
		value = list;
	}

	char *text = cJSON_PrintUnformatted(value);

	cJSON_Delete(value);
	if (text == NULL)
		return error_no_memory(&ctl->err);

	struct json_writer *w = ctl_begin_params(ctl);

	/* So that another change to the list, since it was read, is not overwritten. */
	if (path->list != NULL && ctl_text(ctl, "if-generation", NULL) == NULL)
		json_write_uint(w, "if_generation", path->generation);
	for (size_t i = 0; i < depth; i++)
		json_begin_object(w, i == 0 ? "merge" : path->words[i - 1]);
	json_write_raw(w, path->words[depth - 1], text, strlen(text));
	for (size_t i = 0; i < depth; i++)
		json_end_object(w);
	free(text);
	return ctl_call(ctl, "config.merge", result);
}

/* --- Readings of the value. Each is NULL if the text cannot be read that way. --- */

static cJSON *as_json(const char *text)
{
	struct json_span span;
	struct error unused;
	cJSON *value = NULL;

	if (json_scan(text, strlen(text), &span, &unused) == 0 && !json_span_is_null(span))
		json_span_parse(span, &value, &unused);
	return value;
}

static cJSON *as_bool(const char *text)
{
	static const char *const words[] = {"no", "yes", "off", "on", "false", "true"};

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		if (strcasecmp(text, words[i]) == 0)
			return cJSON_CreateBool(i % 2 == 1);
	return NULL;
}

static cJSON *as_list_of(const char *text, bool only_strings)
{
	cJSON *list = cJSON_CreateArray();
	char *copy = strdup(text);

	for (char *rest = copy; list != NULL && rest != NULL;) {
		const char *word = strsep(&rest, ",");
		cJSON *element = only_strings ? NULL : as_json(word);

		word += strspn(word, " ");
		cJSON_AddItemToArray(list, element != NULL ? element : cJSON_CreateString(word));
	}
	free(copy);
	return list;
}

static cJSON *as_list(const char *text)
{
	return as_list_of(text, false);
}

static cJSON *as_list_of_strings(const char *text)
{
	return as_list_of(text, true);
}

static bool is_wrong_type(const struct ctl *ctl)
{
	return ctl->err.code == -EREMOTE && ctl->client.refusal == RPC_INVALID_CONFIG &&
	       (strncmp(ctl->err.message, "expected ", strlen("expected ")) == 0 ||
		strstr(ctl->err.message, "quoted number") != NULL);
}

static int set_value(struct ctl *ctl, const struct path *path, const char *text,
		     struct json_span *result)
{
	static cJSON *(*const readings[])(const char *text) = {as_json, cJSON_CreateString, as_bool,
							       as_list, as_list_of_strings};
	struct error best = {0};

	for (size_t i = 0; i < ARRAY_SIZE(readings); i++) {
		cJSON *value = readings[i](text);

		if (value == NULL)
			continue;

		int rc = merge(ctl, path, value, result);

		if (rc == 0 || !is_wrong_type(ctl))
			return rc;
		/* A complaint about an element says more than "expected an array" does. */
		if (best.code == 0 || strstr(best.message, "expected an array") != NULL)
			best = ctl->err;
	}
	ctl->err = best;
	return best.code != 0 ? best.code : error_no_memory(&ctl->err);
}

static size_t operand_count(const struct ctl *ctl)
{
	size_t count = 0;

	while (count < OPERANDS_MAX && ctl->operands[count] != NULL)
		count++;
	return count;
}

static int run_set(struct ctl *ctl)
{
	size_t count = operand_count(ctl) - 1;
	struct json_span result = {0};
	struct path path = {0};
	int rc = read_path(ctl, count, &path);

	if (rc == 0 && count == path.entry_depth && ctl->operands[count][0] != '{')
		rc = ctl_usage(ctl, "give a field and its value, as in 'set ports core mtu 9000'");
	if (rc == 0 && may_enter_list(&path))
		rc = look_up(ctl, &path, false);
	if (rc == 0)
		rc = set_value(ctl, &path, ctl->operands[count], &result);
	if (rc == 0)
		document_print_outcome(ctl, result);
	cJSON_Delete(path.list);
	return rc;
}

static int run_delete(struct ctl *ctl)
{
	struct json_span result = {0};
	struct path path = {0};
	int rc = read_path(ctl, operand_count(ctl), &path);

	if (rc == 0)
		rc = look_up(ctl, &path, true);
	if (rc == 0)
		rc = merge(ctl, &path, cJSON_CreateNull(), &result);
	if (rc == 0)
		document_print_outcome(ctl, result);
	cJSON_Delete(path.list);
	return rc;
}

const struct command command_set = {
	.name = "set",
	.operands = "TABLE PATH... VALUE",
	.summary = "Change one field, and leave the rest of its entry alone",
	.details =
		"The words are the keys that lead to the field; elements of a list count from 0.\n"
		"VALUE is a word, a list with commas, or JSON:\n\n"
		"  elsrctl set ports core mtu 9000\n"
		"  elsrctl set routes 203.0.113.0/24 segments 16003,16009\n"
		"  elsrctl set labels 16009 paths 0 weight 2",
	.options = change_options,
	.run = run_set,
};

const struct command command_delete = {
	.name = "delete",
	.operands = "TABLE [PATH...]",
	.summary = "Delete an entry, or one field of it",
	.details = "A deleted field takes its default again:\n\n"
		   "  elsrctl delete routes 203.0.113.0/24\n"
		   "  elsrctl delete ports core description",
	.options = change_options,
	.run = run_delete,
};
