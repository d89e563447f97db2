/* Tells an edit's caller what became of each entry of its source. */
#include <string.h>

#include "rib/model/editor.h"
#include "rib/model/table.h"

static const struct entry *first_of_a_source(const struct record *record)
{
	return record->entries->source != NULL ? record->entries : record->entries->next;
}

/* The first field that `after` changes, and that `winner` gives another value. */
static const cJSON *find_lost_field(const cJSON *before, const cJSON *after, const cJSON *winner)
{
	const cJSON *field;

	cJSON_ArrayForEach (field, after) {
		const cJSON *old = cJSON_GetObjectItemCaseSensitive(before, field->string);
		const cJSON *other = cJSON_GetObjectItemCaseSensitive(winner, field->string);

		if (other != NULL && !cJSON_Compare(field, other, true) &&
		    !cJSON_Compare(field, old, true))
			return field;
	}
	return NULL;
}

static void report_merged_fields(struct editor *e, struct model_revision *revision,
				 const struct entry *old, const struct entry *new)
{
	struct json_reader *reader = editor_reader(e);
	cJSON *before = old != NULL ? entry_tree(old, reader) : NULL;
	cJSON *after = entry_tree(new, reader);

	for (const struct entry *higher = first_of_a_source(new->record);
	     higher != new && revision->field == NULL; higher = higher->next) {
		cJSON *winner = entry_tree(higher, reader);
		const cJSON *field = find_lost_field(before, after, winner);

		if (field != NULL) {
			revision->field = field->string;
			revision->outranked_by = higher->source->name;
		}
		cJSON_Delete(winner);
	}
	e->edit->revised(e->edit->context, revision);
	cJSON_Delete(before);
	cJSON_Delete(after);
}

void editor_report(struct editor *e, enum table table, const struct record *record,
		   const struct entry *old)
{
	if (e->edit->revised == NULL)
		return;

	const struct entry *new = record_entry_of(record, e->source);
	struct model_revision revision = {
		.table = table,
		.key = record_key(record),
		.before = old != NULL ? entry_text(old) : NULL,
		.after = new != NULL ? entry_text(new) : NULL,
	};
	bool is_deletion = old != NULL && new == NULL;
	const struct entry *first = is_deletion ? NULL : first_of_a_source(record);

	if (first != new &&new != NULL && table_types[table].merges_fields) {
		report_merged_fields(e, &revision, old, new);
		return;
	}
	if (first != NULL && first != new &&
	    (new == NULL || strcmp(entry_text(first), entry_text(new)) != 0))
		revision.outranked_by = first->source->name;
	e->edit->revised(e->edit->context, &revision);
}
