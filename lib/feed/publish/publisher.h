/*
 * The process that talks to elsrd. The decoders run in another, which cannot reach the control
 * socket, so even a compromised decoder can change only the feed's tables in the feed's source.
 *
 * The two exchange lines of JSON over `channel`:
 *   from the decoders  {"build": N, "complete": BOOL, "config": DOCUMENT}, whenever the tables
 * change to the decoders    elsrd's `router`, `ports` and static `nexthops`, on connecting and on
 * change;
 *                      {"in_force": N}, when elsrd has accepted that build
 *
 * Until a document is `complete`, entries that an earlier run left in elsrd are left alone.
 */
#pragma once

#include <stdbool.h>

struct publisher_options {
	const char *socket_path;
	const char *source;
	bool once; /* give up at the first failure, rather than wait for elsrd */
};

/* Runs until the channel closes. Fails, having logged why, only if `once` or out of memory. */
int publisher_run(const struct publisher_options *options, int channel);
