/* The feed's source in elsrd: the calls that read and change it, and who else has changed it. */
#pragma once

#include "base/log.h"
#include "feed/common/memory.h"
#include "feed/export/document.h"
#include "rpc/client.h"

/* Starts as `{.client = ..., .name = ...}`. Errors are those of client_call(). */
struct source {
	struct client *client;
	const char *name;
	bool is_subscribed;
	VECTOR(uint64_t) own_generations; /* made by the feed; their events are still to come */
	struct log_limit warning_limit;
};

/* What one of elsrd's `generation` events means for the feed. */
enum source_event {
	SOURCE_OWN_CHANGE,
	SOURCE_OTHER_SOURCE_CHANGED,
	SOURCE_OVERWRITTEN, /* another client has changed the feed's source */
};

/* Ask for elsrd's `generation` events; each must then go to source_take_event(). */
int source_subscribe(struct source *source, struct error *err);
enum source_event source_take_event(struct source *source, struct json_span params);

/* The connection is new or closed, so the subscription is gone. */
void source_reset(struct source *source);

int source_replace(struct source *source, const struct document *document, struct error *err);

/* Sends nothing if the two are equal. */
int source_patch(struct source *source, const struct document *from, const struct document *to,
		 struct error *err);
int source_delete_nexthop(struct source *source, const char *name, struct error *err);
int source_fetch_nexthops(struct source *source, struct document *nexthops, struct error *err);

/* One table, as a JSON object. What is fetched lasts until the client's next call. */
int source_patch_table(struct source *source, const char *table, struct json_span entries,
		       struct error *err);
int source_fetch_table(struct source *source, const char *table, struct json_span *entries,
		       struct error *err);

/* Whether `status`, from the latest call, means that elsrd found the document invalid. */
bool source_was_refused(const struct source *source, int status);
