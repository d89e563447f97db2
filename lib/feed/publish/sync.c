#include "feed/publish/sync.h"

#include <errno.h>
#include <string.h>

#include "json/read.h"

/* In one attempt. So many refusals have a common cause, which holding back will not cure. */
#define HELD_BACK_MAX 64

static void forget_entries(struct sync *sync)
{
	document_free(&sync->sent);
	document_free(&sync->refused);
	document_free(&sync->lost);
	sync->replaced = false;
}

void sync_forget(struct sync *sync)
{
	forget_entries(sync);
	free(sync->unannounced.items);
	memset(&sync->unannounced, 0, sizeof(sync->unannounced));
	sync->is_subscribed = false;
}

int sync_subscribe(struct sync *sync, struct error *err)
{
	struct buffer params = {0};

	buffer_append_string(&params, "{\"events\":[\"generation\"]}");

	int status = client_call(sync->client, "events.subscribe", &params, NULL, err);

	buffer_free(&params);
	sync->is_subscribed = status == 0;
	return status;
}

bool sync_take_event(struct sync *sync, struct json_span params)
{
	uint64_t *own = sync->unannounced.items;
	char source[sizeof(((struct error *)NULL)->path)];
	uint64_t generation;

	if (!client_member_uint(params, "generation", &generation) ||
	    !client_member_string(params, "source", source, sizeof(source)))
		return false;
	if (strcmp(source, sync->source) != 0) {
		sync->release_is_due = true;
		return false;
	}
	if (sync->unannounced.count > 0 && own[0] == generation) {
		memmove(own, own + 1, --sync->unannounced.count * sizeof(*own));
		return false;
	}
	forget_entries(sync);
	return true;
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

static int call_change(struct sync *sync, const char *method, const struct buffer *params,
		       struct error *err)
{
	struct json_span reply;
	uint64_t generation;
	int status = client_call(sync->client, method, params, &reply, err);

	if (status < 0)
		return status;
	if (sync->is_subscribed && client_member_uint(reply, "generation", &generation))
		VECTOR_PUSH(sync->unannounced, generation);
	log_warnings(sync, reply);
	return 0;
}

static int send_change(struct sync *sync, const struct document *wanted, bool replace,
		       struct error *err)
{
	struct buffer params = {0};
	struct json_writer w = {.out = &params};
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
		status = call_change(sync, replace ? "config.replace" : "config.patch", &params,
				     err);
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

static void add_lost(struct sync *sync, const struct document_entry *entry)
{
	struct json_span rest = {entry->json, strlen(entry->json)};
	struct json_writer *w = document_begin(&sync->lost);
	struct json_span name, value;
	char key[16];

	/* Coming first, it makes the text differ from that of any entry from the decoders. */
	json_write_bool(w, "up", false);
	while (entry->json[0] == '{' && json_span_next(&rest, &name, &value))
		if (json_span_string(name, key, sizeof(key)) == 0 && strcmp(key, "up") != 0)
			json_write_raw(w, key, value.text, value.size);
	document_end(&sync->lost, FEED_NEXTHOPS, "%s", entry->key);
}

static void want_lost(const struct sync *sync, struct document *wanted)
{
	MAP_FOREACH (node, &sync->lost.tables[FEED_NEXTHOPS]) {
		const struct document_entry *entry = MAP_ENTRY(node, struct document_entry, node);

		document_add(wanted, FEED_NEXTHOPS, entry->key, entry->json);
	}
}

static int fetch_nexthops(struct sync *sync, struct document *held, struct error *err)
{
	struct buffer params = {0};
	struct json_writer w = {.out = &params};
	struct json_span reply, config;

	json_begin_object(&w, NULL);
	json_write_string(&w, "source", sync->source);
	json_write_string(&w, "table", feed_table_names[FEED_NEXTHOPS]);
	json_end_object(&w);

	int status = client_call(sync->client, "config.get", &params, &reply, err);

	if (status == 0 && client_member(reply, "config", &config) && json_span_is_object(config))
		document_load(held, config);
	buffer_free(&params);
	return status;
}

/*
 * Another source may name a next hop of ours. Then it cannot go, but it can be marked down. A
 * replacement also removes those of an earlier run. Returns how many are kept, or an error.
 */
static int keep_lost_nexthops(struct sync *sync, struct document *wanted, bool replace,
			      struct error *err)
{
	struct document fetched = {0};
	const struct document *held = replace ? &fetched : &sync->sent;
	int kept = replace ? fetch_nexthops(sync, &fetched, err) : 0;

	MAP_FOREACH (node, &held->tables[FEED_NEXTHOPS]) {
		const struct document_entry *entry = MAP_ENTRY(node, struct document_entry, node);

		if (document_find(wanted, FEED_NEXTHOPS, entry->key) != NULL)
			continue;
		add_lost(sync, entry);
		kept++;
	}
	want_lost(sync, wanted);
	sync->release_is_due |= kept > 0;
	document_free(&fetched);
	return kept;
}

/* A next hop that has come back is no longer ours to release. */
static void forget_found_nexthops(struct sync *sync)
{
	struct document still = {0};

	MAP_FOREACH (node, &sync->lost.tables[FEED_NEXTHOPS]) {
		const struct document_entry *entry = MAP_ENTRY(node, struct document_entry, node);
		const char *sent = document_find(&sync->sent, FEED_NEXTHOPS, entry->key);

		if (sent != NULL && strcmp(sent, entry->json) == 0)
			document_add(&still, FEED_NEXTHOPS, entry->key, entry->json);
	}
	document_free(&sync->lost);
	sync->lost = still;
}

static bool is_refused(const struct sync *sync, int status)
{
	return status == -EREMOTE && sync->client->refusal == RPC_INVALID_CONFIG;
}

static int delete_nexthop(struct sync *sync, const char *name, struct error *err)
{
	struct buffer params = {0};
	struct json_writer w = {.out = &params};

	json_begin_object(&w, NULL);
	json_write_string(&w, "source", sync->source);
	json_begin_object(&w, "patch");
	json_begin_object(&w, feed_table_names[FEED_NEXTHOPS]);
	json_write_null(&w, name);
	json_end_object(&w);
	json_end_object(&w);
	json_end_object(&w);

	int status = call_change(sync, "config.patch", &params, err);

	buffer_free(&params);
	return status;
}

/* A refusal does not say which next hop is needed, except to people, so each is tried alone. */
int sync_release_lost(struct sync *sync, struct error *err)
{
	int status = 0;

	if (!sync->release_is_due)
		return 0;
	MAP_FOREACH (node, &sync->lost.tables[FEED_NEXTHOPS]) {
		const char *name = MAP_ENTRY(node, struct document_entry, node)->key;

		status = delete_nexthop(sync, name, err);
		if (status == 0)
			document_remove(&sync->sent, FEED_NEXTHOPS, name);
		else if (is_refused(sync, status))
			status = 0;
		else
			break;
	}
	forget_found_nexthops(sync);
	sync->release_is_due = status < 0;
	return status;
}

static int send_until_accepted(struct sync *sync, struct document *wanted, bool replace,
			       struct error *err)
{
	int status = send_change(sync, wanted, replace, err);

	if (!is_refused(sync, status))
		return status;

	/* This comes first: the entry that needs a next hop may have the key of one of ours. */
	int kept = keep_lost_nexthops(sync, wanted, replace, err);

	if (kept != 0)
		status = kept < 0 ? kept : send_change(sync, wanted, replace, err);
	for (int i = 0; i < HELD_BACK_MAX && is_refused(sync, status); i++) {
		if (!hold_back_culprit(sync, wanted, err))
			break;
		status = send_change(sync, wanted, replace, err);
	}
	return status;
}

int sync_publish(struct sync *sync, struct document *wanted, bool exclusive, struct error *err)
{
	bool replace = exclusive && !sync->replaced;

	hold_back_refused(sync, wanted);
	want_lost(sync, wanted);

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
	forget_found_nexthops(sync);
	return 0;
}
