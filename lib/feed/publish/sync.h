/* Brings the feed's source in elsrd in line with a document, by the smallest patch that does it. */
#pragma once

#include "feed/publish/lost.h"
#include "feed/publish/refused.h"

/* Starts as `{.source = {.client = ..., .name = ...}}`. */
struct sync {
	struct source source;
	struct document sent;
	bool replaced; /* the source holds `sent` and nothing that an earlier run left */
	bool in_step;  /* `sent` is what was last published, with nothing left out or kept back */
	struct refused refused;
	struct lost_nexthops lost;
	struct log_limit limit;
};

/*
 * `changed` has the keys in which `tables` may differ from the last call that succeeded. If
 * `exclusive`, whatever else the source holds is deleted. Errors are those of client_call().
 */
int sync_publish(struct sync *sync, const struct document *tables, const struct document *changed,
		 bool exclusive, struct error *err);

/* Delete the lost next hops that other sources no longer name, if there may be any. */
int sync_release_lost(struct sync *sync, struct error *err);

/* Takes a `generation` event. True if another client has changed the source: publish it again. */
bool sync_take_event(struct sync *sync, struct json_span params);

/* For a new connection: nothing is known of what elsrd holds. */
void sync_forget(struct sync *sync);
