/* Brings one source in elsrd in line with a document, by the smallest patch that does it. */
#pragma once

#include "base/log.h"
#include "feed/common/memory.h"
#include "feed/export/document.h"
#include "rpc/client.h"

/* Starts as `{.client = ..., .source = ...}`. */
struct sync {
	struct client *client;
	const char *source;
	struct document sent;
	struct document refused;      /* entries that elsrd will not have; they are held back */
	struct document lost;	      /* next hops that are kept, marked down, for other sources */
	VECTOR(uint64_t) unannounced; /* generations of our own whose events are still to come */
	bool release_is_due;	      /* one of `lost` may no longer be needed */
	bool is_subscribed;
	bool replaced; /* elsrd holds `sent` and nothing else */
	struct log_limit limit, warning_limit;
};

/*
 * If `exclusive`, whatever else the source holds goes. On success `wanted` is taken and left empty.
 * Errors are those of client_call().
 */
int sync_publish(struct sync *sync, struct document *wanted, bool exclusive, struct error *err);

/* Delete the lost next hops that other sources have let go of, if there may be any. */
int sync_release_lost(struct sync *sync, struct error *err);

/* Ask for elsrd's `generation` events; each must then go to sync_take_event(). */
int sync_subscribe(struct sync *sync, struct error *err);

/* True if another client has changed the source, which then needs publishing again. */
bool sync_take_event(struct sync *sync, struct json_span params);

/* For a new connection: nothing is known of what elsrd holds. */
void sync_forget(struct sync *sync);
