/* Brings one source in elsrd in line with a document, by the smallest patch that does it. */
#pragma once

#include "base/log.h"
#include "client/client.h"
#include "feed/tables/document.h"

/* Starts as `{.client = ..., .source = ...}`. */
struct sync {
	struct client *client;
	const char *source;
	struct document sent;
	struct document refused; /* entries that elsrd will not have; they are held back */
	bool replaced;		 /* elsrd holds `sent` and nothing else */
	struct log_limit limit, warning_limit;
};

/*
 * If `exclusive`, whatever else the source holds goes. On success `wanted` is taken and left empty.
 * Errors are those of client_call().
 */
int sync_publish(struct sync *sync, struct document *wanted, bool exclusive, struct error *err);

/* For a new connection: nothing is known of what elsrd holds. */
void sync_forget(struct sync *sync);
