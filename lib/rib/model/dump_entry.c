#include "rib/model/dump_entry.h"

#include <string.h>

#include "rib/model/table.h"

static const struct entry *entry_of_source(const struct record *record, const char *source)
{
	for (const struct entry *entry = record != NULL ? record->entries : NULL; entry != NULL;
	     entry = entry->next)
		if (entry->source != NULL && strcmp(entry->source->name, source) == 0)
			return entry;
	return NULL;
}

void model_dump_entry(const struct model *model, const char *source, enum table table,
		      struct json_value key, struct json_writer *w, const char *member)
{
	/* Keys are parsed where they stand in a document: as the name of a member. */
	struct json_value place = json_child(key.parent, json_read_string(key, ""), NULL);
	union key_storage storage;
	char text[KEY_TEXT_SIZE];
	struct key parsed;

	if (!table_key_parse(table, place, source[0] == '@', &storage, &parsed))
		return;

	const struct entry *entry = entry_of_source(record_find(model, table, parsed), source);

	json_begin_object(w, member);
	json_write_uint(w, "version", DOCUMENT_VERSION);
	json_begin_object(w, table_name(table));
	if (entry != NULL)
		json_write_raw(w, table_key_format(table, parsed, text), entry_text(entry),
			       strlen(entry_text(entry)));
	json_end_object(w);
	json_end_object(w);
}
