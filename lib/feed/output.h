/*
 * The decoders' end of the channel to the publisher. Whenever the database or elsrd's configuration
 * has changed, it builds the tables and sends them, or prints them.
 */
#pragma once

#include "base/stream.h"
#include "feed/options.h"
#include "feed/speaker/protocol.h"

struct built_tables {
	struct document elsrd;
	struct document linux_routes;
};

/* The owner fills in the first five members, and then calls output_open(). */
struct output {
	const struct feed_options *options;
	struct loop *loop;
	struct decoder *decoder;
	struct error *err;
	void (*router_changed)(struct output *output); /* `local.router` is new or different */

	/* What the protocols say, if the feed runs them. Whoever changes these sets `is_due`. */
	bool speaks;
	const struct speaker_config *config; /* NULL until elsrd has been heard from */
	struct node_id selves[IGP_COUNT];
	struct speaker_neighbors neighbors;
	void (*routes_changed)(struct output *output, const struct learnt_routes *routes);

	int status; /* negative once the feed has to stop; `err` says why */
	struct stream channel;
	struct local_config local;
	bool has_local;
	bool complete;	       /* the database holds all that the network has to say */
	bool is_due;	       /* the tables may differ although the database has not changed */
	uint64_t changes_seen; /* the database's count at the last build */
	uint64_t builds;
	uint64_t build_in_force; /* the number of the latest build that elsrd has accepted */
	uint64_t build_ms;	 /* how long the last build took */
	struct built_tables sent;
	struct policy_memo memo;
	uint64_t built_ns; /* when it ended */
	uint64_t printed_digest;
	struct loop_timer timer;
};

/* Whether the feed follows a network, rather than reading captures once. */
static inline bool feed_is_live(const struct feed_options *options)
{
	return options->captures.count == 0;
}

/* Takes `channel`, which is -1 when printing. */
void output_open(struct output *output, int channel);
void output_close(struct output *output);

/* Start to listen to the publisher. */
int output_start(struct output *output);

/* Take `router`, `ports` and `nexthops` from a configuration document. */
int output_take_local_config(struct output *output, struct json_span document);

void output_set_complete(struct output *output, bool complete);

/* Call it after every event. True if everything has been handed over, and nothing is pending. */
bool output_schedule(struct output *output);
