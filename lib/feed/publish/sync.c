#include "feed/publish/sync.h"

#include <errno.h>
#include <string.h>

#include "feed/common/memory.h"
#include "json/read.h"

/* In one attempt. So many refusals have a common cause, which holding back will not cure. */
#define HELD_BACK_MAX 64
#define DOWN "{\"up\":false,"

void sync_forget(struct sync *sync)
{
	document_free(&sync->sent);
	document_free(&sync->refused);
	sync->replaced = false;
}

/* Among them is the alert for a binding SID that is taken (RFC 9256 section 6.2). */
static void log_warnings(struct sync *sync, struct json_span reply)
{
	struct json_span warnings, name, warning;
	char text[2048];

	if (!client_member(reply, "warnings", &warnings) || !json_span_is_array(warnings))
		return;
	while (json_span_next(&warnings, &name, &warning))
		if (json_span_string(warning, text, sizeof(text)) == 0 &&
		    log_limit_allows(&sync->warning_limit))
			log_warning("elsrd: %s", text);
}

static int send_change(struct sync *sync, const struct document *wanted, bool replace,
		       struct error *err)
{
	struct buffer params = {0};
	struct json_writer w = {.out = &params};
	struct json_span reply;
	bool has_changes = true;
	int status = 0;

	json_begin_object(&w, NULL);
	json_write_string(&w, "source", sync->source);
	if (replace) {
		buffer_append_string(&params, ",\"config\":");
		document_write(wanted, DOCUMENT_UNORDERED, &params);
	} else {
		has_changes = document_write_patch(&sync->sent, wanted, &w, "patch") > 0;
	}
	json_end_object(&w);
	if (memory_ran_out())
		status = error_no_memory(err);
	else if (has_changes)
		status = client_call(sync->client, replace ? "config.replace" : "config.patch",
				     &params, &reply, err);
	if (status == 0 && has_changes)
		log_warnings(sync, reply);
	buffer_free(&params);
	return status;
}

static bool is_at_or_under(const char *pointer, enum feed_table table, const char *key)
{
	char entry[sizeof(((struct error *)NULL)->path)] = "";

	json_pointer_append(entry, sizeof(entry), feed_table_names[table]);
	json_pointer_append(entry, sizeof(entry), key);

	size_t length = strlen(entry);

	return strncmp(pointer, entry, length) == 0 &&
	       (pointer[length] == '\0' || pointer[length] == '/');
}

/* One entry that elsrd refuses must not keep all the others out. False if it blames none of ours.
 */
static bool hold_back_culprit(struct sync *sync, struct document *wanted, const struct error *err)
{
	/* Others depend on next hops; a refused one is cured by the next look at elsrd's ports. */
	for (int table = FEED_NEXTHOPS + 1; table < FEED_TABLE_COUNT; table++) {
		MAP_FOREACH (node, &wanted->tables[table]) {
			const struct document_entry *entry =
				MAP_ENTRY(node, struct document_entry, node);

			if (!is_at_or_under(err->path, table, entry->key))
				continue;
			if (log_limit_allows(&sync->limit))
				log_warning("elsrd refuses %s: %s; the entry is left out",
					    err->path, err->message);
			document_remove(&sync->refused, table, entry->key);
			document_add(&sync->refused, table, entry->key, entry->json);
			document_remove(wanted, table, entry->key);
			return true;
		}
	}
	return false;
}

static void hold_back_refused(const struct sync *sync, struct document *wanted)
{
	for (int table = 0; table < FEED_TABLE_COUNT; table++) {
		MAP_FOREACH (node, &sync->refused.tables[table]) {
			const struct document_entry *entry =
				MAP_ENTRY(node, struct document_entry, node);
			const char *json = document_find(wanted, table, entry->key);

			if (json != NULL && strcmp(json, entry->json) == 0)
				document_remove(wanted, table, entry->key);
		}
	}
}

/* Another source may name a next hop of ours. Then it cannot go, but it can be marked down. */
static bool keep_lost_nexthops(const struct sync *sync, struct document *wanted)
{
	size_t before = wanted->tables[FEED_NEXTHOPS].count;

	MAP_FOREACH (node, &sync->sent.tables[FEED_NEXTHOPS]) {
		const struct document_entry *entry = MAP_ENTRY(node, struct document_entry, node);
		bool is_down = strncmp(entry->json, DOWN, strlen(DOWN)) == 0;
		struct buffer json = {0};

		buffer_printf(&json, DOWN "%s", entry->json + (is_down ? strlen(DOWN) : 1));
		if (!json.failed)
			document_add(wanted, FEED_NEXTHOPS, entry->key, json.data);
		buffer_free(&json);
	}
	return wanted->tables[FEED_NEXTHOPS].count > before;
}

static bool is_refused(const struct sync *sync, int status)
{
	return status == -EREMOTE && sync->client->refusal == RPC_INVALID_CONFIG;
}

static int send_until_accepted(struct sync *sync, struct document *wanted, bool replace,
			       struct error *err)
{
	int status = send_change(sync, wanted, replace, err);

	for (int i = 0; i < HELD_BACK_MAX && is_refused(sync, status); i++) {
		if (!hold_back_culprit(sync, wanted, err) && !keep_lost_nexthops(sync, wanted))
			break;
		status = send_change(sync, wanted, replace, err);
	}
	return status;
}

int sync_publish(struct sync *sync, struct document *wanted, bool exclusive, struct error *err)
{
	bool replace = exclusive && !sync->replaced;

	hold_back_refused(sync, wanted);

	int status = send_until_accepted(sync, wanted, replace, err);

	/* What an earlier run left may be in the way of a patch, or be needed by another source. */
	if (is_refused(sync, status) && !sync->replaced) {
		if (log_limit_allows(&sync->limit))
			log_warning("elsrd refuses the tables: %s: %s", err->path, err->message);
		replace = !replace;
		status = send_until_accepted(sync, wanted, replace, err);
	}
	if (status < 0)
		return status;
	sync->replaced |= replace;
	document_free(&sync->sent);
	sync->sent = *wanted;
	*wanted = (struct document){0};
	return 0;
}
