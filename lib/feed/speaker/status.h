/*
 * Tells elsrd, through the broker, what `elsrctl show` and the metrics say of routing. Each table
 * is sent whole, and only when it differs from what was sent before.
 */
#pragma once

#include "feed/output.h"
#include "feed/speaker/protocol.h"

struct protocol_list {
	VECTOR(struct protocol *) all;
};

/* The protocols' tables, and after them the two that the feed fills itself. */
enum {
	STATUS_CAPABILITIES = STATUS_TABLE_COUNT,
	STATUS_SUMMARY,
	REPORTED_TABLE_COUNT,
};

struct status_reporter {
	const struct protocol_list *protocols;
	const struct output *output;
	struct stream *channel;
	uint64_t digests[REPORTED_TABLE_COUNT]; /* of what elsrd has */
	uint64_t neighbor_changes_seen;
	uint64_t lsdb_changes_seen;
	uint64_t lsdb_taken_seen;
	uint64_t large_cost_ms;
	size_t database_rows[IGP_COUNT];
	struct loop_timer small_timer, large_timer;
};

void status_reporter_open(struct status_reporter *reporter, const struct protocol_list *protocols,
			  const struct output *output, struct stream *channel);
void status_reporter_close(struct status_reporter *reporter);

/* Call it after every event. */
void status_reporter_follow(struct status_reporter *reporter, uint64_t neighbor_changes);

/* elsrd has restarted, and needs every table again. */
void status_reporter_forget(struct status_reporter *reporter);
