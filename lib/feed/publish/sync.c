#include "feed/publish/sync.h"

/* More refusals than this in one attempt have a common cause, which leaving out will not cure. */
#define LEFT_OUT_MAX 64

static void forget_entries(struct sync *sync)
{
	document_free(&sync->sent);
	document_free(&sync->refused.entries);
	document_free(&sync->lost.entries);
	sync->replaced = false;
	sync->in_step = false;
}

void sync_forget(struct sync *sync)
{
	forget_entries(sync);
	source_reset(&sync->source);
}

bool sync_take_event(struct sync *sync, struct json_span params)
{
	enum source_event event = source_take_event(&sync->source, params);

	sync->lost.may_be_unused |= event == SOURCE_OTHER_SOURCE_CHANGED;
	if (event == SOURCE_OVERWRITTEN)
		forget_entries(sync);
	return event == SOURCE_OVERWRITTEN;
}

int sync_release_lost(struct sync *sync, struct error *err)
{
	return lost_nexthops_delete_unused(&sync->lost, &sync->source, &sync->sent, err);
}

static int send_document(struct sync *sync, const struct document *wanted, bool replace,
			 struct error *err)
{
	return replace ? source_replace(&sync->source, wanted, err)
		       : source_patch(&sync->source, &sync->sent, wanted, err);
}

/*
 * Put back into `wanted`, marked down, the next hops that it would delete. A replacement would also
 * delete those of an earlier run, which only elsrd knows. Returns how many are kept, or an error.
 */
static int keep_lost_nexthops(struct sync *sync, struct document *wanted, bool replace,
			      struct error *err)
{
	struct document fetched = {0};
	int kept = replace ? source_fetch_nexthops(&sync->source, &fetched, err) : 0;

	if (kept == 0)
		kept = lost_nexthops_keep(&sync->lost, replace ? &fetched : &sync->sent, wanted);
	lost_nexthops_add_to(&sync->lost, wanted);
	document_free(&fetched);
	return kept;
}

static int send_until_accepted(struct sync *sync, struct document *wanted, bool replace,
			       struct error *err)
{
	int status = send_document(sync, wanted, replace, err);

	if (!source_was_refused(&sync->source, status))
		return status;

	/*
	 * Try keeping next hops before leaving entries out. The refusal may point at another
	 * source's entry that has the same key as one of ours, and ours would be blamed for it.
	 */
	int kept = keep_lost_nexthops(sync, wanted, replace, err);

	if (kept != 0)
		status = kept < 0 ? kept : send_document(sync, wanted, replace, err);
	for (int i = 0; i < LEFT_OUT_MAX && source_was_refused(&sync->source, status); i++) {
		if (!refused_add(&sync->refused, wanted, err))
			break;
		status = send_document(sync, wanted, replace, err);
	}
	return status;
}

/* On success `wanted` is taken, and left empty. */
static int publish_all(struct sync *sync, struct document *wanted, bool replace, struct error *err)
{
	refused_leave_out(&sync->refused, wanted);
	lost_nexthops_add_to(&sync->lost, wanted);

	int status = send_until_accepted(sync, wanted, replace, err);

	/*
	 * An earlier run's entries can make a patch fail, by conflicting with it. They can also
	 * make a replacement fail, if another source needs them. So try the other way.
	 */
	if (source_was_refused(&sync->source, status) && !sync->replaced) {
		if (log_limit_allows(&sync->limit))
			log_warning("elsrd refuses the tables: %s: %s", READABLE_POINTER(err->path),
				    err->message);
		replace = !replace;
		status = send_until_accepted(sync, wanted, replace, err);
	}
	if (status < 0)
		return status;
	sync->replaced |= replace;
	document_free(&sync->sent);
	sync->sent = *wanted;
	*wanted = (struct document){0};
	lost_nexthops_prune(&sync->lost, &sync->sent);
	return 0;
}

/* Make the entries of `to` whose keys are in `keys` as they are in `from`. */
static void copy_entries(struct document *to, const struct document *from,
			 const struct document *keys)
{
	for (int table = 0; table < FEED_TABLE_COUNT; table++) {
		MAP_FOREACH (node, &keys->tables[table]) {
			const char *key = MAP_ENTRY(node, struct document_entry, node)->key;
			const char *json = document_find(from, table, key);

			document_remove(to, table, key);
			if (json != NULL)
				document_add(to, table, key, json);
		}
	}
}

/* The usual case, at a cost that follows the change. */
static int publish_changed(struct sync *sync, const struct document *tables,
			   const struct document *changed, struct error *err)
{
	struct document before = {0}, after = {0};

	copy_entries(&before, &sync->sent, changed);
	copy_entries(&after, tables, changed);

	int status = source_patch(&sync->source, &before, &after, err);

	if (status == 0)
		copy_entries(&sync->sent, tables, changed);
	document_free(&before);
	document_free(&after);
	return status;
}

int sync_publish(struct sync *sync, const struct document *tables, const struct document *changed,
		 bool exclusive, struct error *err)
{
	bool replace = exclusive && !sync->replaced;
	struct document wanted = {0};
	int status;

	if (sync->in_step && !replace) {
		status = publish_changed(sync, tables, changed, err);
		if (!source_was_refused(&sync->source, status))
			return status;
	}
	document_add_all(&wanted, tables);
	status = publish_all(sync, &wanted, replace, err);
	sync->in_step = status == 0 && document_is_empty(&sync->refused.entries) &&
			document_is_empty(&sync->lost.entries);
	document_free(&wanted);
	return status;
}
