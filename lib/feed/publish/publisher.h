/*
 * The process that talks to elsrd and sets Linux's routes. The decoders run in another, which can
 * do neither. So even a compromised decoder can change only the feed's tables in the feed's source,
 * and routes that lead through elsrd's TAPs.
 *
 * The two exchange lines of JSON over `channel`. From the decoders, after each build of the tables,
 * comes what has changed since the last; "linux" only if the feed runs an IGP:
 *
 *   {"build": N, "complete": BOOL, "patch": PATCH, "linux": PATCH}
 *
 * To them go elsrd's `router`, `ports` and static `nexthops`, on connecting and when these change,
 * and {"in_force": N} when elsrd has accepted that build.
 *
 * Until a build is `complete`, entries that an earlier run left in elsrd are left alone.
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
