#include "feed/publish/lost.h"

#include <string.h>

static void keep_marked_down(struct lost_nexthops *lost, const struct document_entry *entry)
{
	struct json_span rest = {entry->json, strlen(entry->json)};
	struct json_writer *w = document_begin(&lost->entries);
	struct json_span name, value;
	char key[16];

	/* The decoders never write "up" first, so pruning can tell this entry from theirs. */
	json_write_bool(w, "up", false);
	while (entry->json[0] == '{' && json_span_next(&rest, &name, &value))
		if (json_span_string(name, key, sizeof(key)) == 0 && strcmp(key, "up") != 0)
			json_write_raw(w, key, value.text, value.size);
	document_end(&lost->entries, FEED_NEXTHOPS, "%s", entry->key);
}

int lost_nexthops_keep(struct lost_nexthops *lost, const struct document *held,
		       const struct document *wanted)
{
	int kept = 0;

	MAP_FOREACH (node, &held->tables[FEED_NEXTHOPS]) {
		const struct document_entry *entry = MAP_ENTRY(node, struct document_entry, node);

		if (document_find(wanted, FEED_NEXTHOPS, entry->key) != NULL)
			continue;
		keep_marked_down(lost, entry);
		kept++;
	}
	lost->may_be_unused |= kept > 0;
	return kept;
}

void lost_nexthops_add_to(const struct lost_nexthops *lost, struct document *wanted)
{
	MAP_FOREACH (node, &lost->entries.tables[FEED_NEXTHOPS]) {
		const struct document_entry *entry = MAP_ENTRY(node, struct document_entry, node);

		document_add(wanted, FEED_NEXTHOPS, entry->key, entry->json);
	}
}

void lost_nexthops_prune(struct lost_nexthops *lost, const struct document *sent)
{
	struct document still_lost = {0};

	MAP_FOREACH (node, &lost->entries.tables[FEED_NEXTHOPS]) {
		const struct document_entry *entry = MAP_ENTRY(node, struct document_entry, node);
		const char *json = document_find(sent, FEED_NEXTHOPS, entry->key);

		if (json != NULL && strcmp(json, entry->json) == 0)
			document_add(&still_lost, FEED_NEXTHOPS, entry->key, entry->json);
	}
	document_free(&lost->entries);
	lost->entries = still_lost;
}

/* Only the prose of a refusal says which next hop is still named, so each is deleted separately. */
int lost_nexthops_delete_unused(struct lost_nexthops *lost, struct source *source,
				struct document *sent, struct error *err)
{
	int status = 0;

	if (!lost->may_be_unused)
		return 0;
	MAP_FOREACH (node, &lost->entries.tables[FEED_NEXTHOPS]) {
		const char *name = MAP_ENTRY(node, struct document_entry, node)->key;

		status = source_delete_nexthop(source, name, err);
		if (status == 0)
			document_remove(sent, FEED_NEXTHOPS, name);
		else if (source_was_refused(source, status))
			status = 0;
		else
			break;
	}
	lost_nexthops_prune(lost, sent);
	lost->may_be_unused = status < 0;
	return status;
}
