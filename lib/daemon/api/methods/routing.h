/*
 * The state of the routing protocols. They run in elsr-feed, which reports each table as a JSON
 * array whenever it changes. The daemon keeps that text while the feed stays connected, and serves
 * it to clients and in the metrics. Main thread only.
 */
#pragma once

#include "base/buffer.h"
#include "json/scan.h"

enum routing_table {
	ROUTING_ADJACENCIES,
	ROUTING_DATABASE,
	ROUTING_CAPABILITIES,
	ROUTING_PEERS,
	ROUTING_SUMMARY,
	ROUTING_TABLE_COUNT,
};

struct call;
struct metrics;
struct session;

/* Starts as `{0}`. */
struct routing_status {
	const struct session *feed; /* the client that reported last; NULL once it has gone */
	struct buffer tables[ROUTING_TABLE_COUNT];
};

/* A client has gone. If it was the feed, what it reported no longer holds. */
void routing_status_drop(struct routing_status *status, const struct session *session);

/* An array, which is empty if nothing was reported. */
struct json_span routing_status_rows(const struct routing_status *status, enum routing_table table);

#define ROUTING_LIST_PARAMS "key", "protocol", "after", "limit"

int method_feed_report(struct call *call);
int method_adjacencies_list(struct call *call);
int method_database_list(struct call *call);
int method_capabilities_list(struct call *call);
int method_peers_list(struct call *call);

void collect_routing_metrics(struct call *call, struct metrics *m);
