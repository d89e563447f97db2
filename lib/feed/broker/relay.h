/*
 * The broker's connection to elsrd, and the lines of JSON that it exchanges with the decoders:
 *
 *   to the decoders    {"config": DOCUMENT, "secrets": {PATH: HEX}}, whenever either changes
 *                      {"ports": [{"name", "tap", "mac", "up"}...]}, after that and on connecting
 *                      {"event": ...}, elsrd's `link` and `bfd` events as they are
 *                      {"connected": false}, when elsrd has gone
 *   from the decoders  their status, which becomes the `status` of a `feed.report` call
 *
 * If the decoders only listen, a line in either direction is their archive: see sniff/archive.h.
 *
 * Calls to elsrd are pipelined, and no reply is waited for.
 */
#pragma once

#include <net/if.h>

#include "base/log.h"
#include "feed/broker/secrets.h"
#include "feed/publish/publisher.h"
#include "rpc/lines.h"

/* Starts as `{0}`. */
struct relay {
	const struct publisher_options *options;
	struct loop *loop;
	bool speaks;
	bool done; /* the decoders have gone */
	struct line_stream decoders, daemon;

	bool is_reading;	/* the calls that read the configuration have yet to be answered */
	bool must_read;		/* it has changed since those were made */
	struct buffer arriving; /* the members that have been answered so far */
	struct buffer config;	/* the last whole document */
	struct buffer sent;	/* the last message with one, as the decoders have it */
	struct secrets secrets;
	VECTOR(struct tap_name { char text[IFNAMSIZ]; }) taps;

	struct loop_timer connect_timer, read_timer, secrets_timer;
	struct log_limit limit;
};

/* Takes `channel`. */
void relay_open(struct relay *relay, const struct publisher_options *options, bool speaks,
		struct loop *loop, int channel);
void relay_close(struct relay *relay);

/* Whether `interface` is the TAP of one of elsrd's ports. */
bool relay_knows_tap(const struct relay *relay, const char *interface);
