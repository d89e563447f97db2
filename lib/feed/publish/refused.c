#include "feed/publish/refused.h"

#include <string.h>

#include "json/read.h"

static bool is_at_or_under(const char *pointer, enum feed_table table, const char *key)
{
	char entry[sizeof(((struct error *)NULL)->path)] = "";

	json_pointer_append(entry, sizeof(entry), feed_table_names[table]);
	json_pointer_append(entry, sizeof(entry), key);

	size_t length = strlen(entry);

	return strncmp(pointer, entry, length) == 0 &&
	       (pointer[length] == '\0' || pointer[length] == '/');
}

bool refused_add(struct refused *refused, struct document *wanted, const struct error *err)
{
	/*
	 * A next hop cannot be left out, since other entries name it. It is refused when its port
	 * has gone, and that is put right when the publisher next reads elsrd's ports.
	 */
	for (int table = FEED_NEXTHOPS + 1; table < FEED_TABLE_COUNT; table++) {
		MAP_FOREACH (node, &wanted->tables[table]) {
			const struct document_entry *entry =
				MAP_ENTRY(node, struct document_entry, node);

			if (!is_at_or_under(err->path, table, entry->key))
				continue;
			if (log_limit_allows(&refused->limit))
				log_warning("elsrd refuses %s: %s; the entry is left out",
					    READABLE_POINTER(err->path), err->message);
			document_remove(&refused->entries, table, entry->key);
			document_add(&refused->entries, table, entry->key, entry->json);
			document_remove(wanted, table, entry->key);
			return true;
		}
	}
	return false;
}

void refused_leave_out(const struct refused *refused, struct document *wanted)
{
	for (int table = 0; table < FEED_TABLE_COUNT; table++) {
		MAP_FOREACH (node, &refused->entries.tables[table]) {
			const struct document_entry *entry =
				MAP_ENTRY(node, struct document_entry, node);
			const char *json = document_find(wanted, table, entry->key);

			if (json != NULL && strcmp(json, entry->json) == 0)
				document_remove(wanted, table, entry->key);
		}
	}
}
