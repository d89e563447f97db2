/* The metrics of the routing protocols, each of which is one member of the feed's rows. */
#include <string.h>

#include "daemon/api/methods/metrics.h"
#include "daemon/api/methods/routing.h"
#include "rpc/client.h"

#define LABELS_MAX 6
#define LABEL_SIZE (NAME_LENGTH_MAX + 1)

struct row_metric {
	enum routing_table table;
	enum metric_type type;
	const char *name, *help;
	const char *member;	   /* a number, a flag or a state; a row without it has no sample */
	const char *const *labels; /* the members that tell its rows apart */
};

#define ROUTER_LABELS JSON_WORDS("protocol", "name", "id")

static const struct row_metric row_metrics[] = {
	{ROUTING_ADJACENCIES, METRIC_GAUGE, "adjacency_up", "1 if the IGP adjacency is fully up.",
	 "state", JSON_WORDS("protocol", "port", "neighbor", "level", "area")},
	{ROUTING_PEERS, METRIC_GAUGE, "bgp_peer_up", "1 if the session is established.", "state",
	 JSON_WORDS("peer")},
	{ROUTING_PEERS, METRIC_GAUGE, "bgp_peer_routes", "Routes held from the peer.", "routes",
	 JSON_WORDS("peer")},
	{ROUTING_SUMMARY, METRIC_GAUGE, "igp_overloaded",
	 "1 while this router asks for no transit traffic.", "overloaded", JSON_WORDS("protocol")},
	{ROUTING_SUMMARY, METRIC_GAUGE, "igp_database_entries",
	 "LSPs or LSAs held, purges included.", "entries", JSON_WORDS("protocol")},
	{ROUTING_SUMMARY, METRIC_COUNTER, "routing_received_pdus", "PDUs received.", "received",
	 JSON_WORDS("protocol")},
	{ROUTING_SUMMARY, METRIC_COUNTER, "routing_discarded_pdus",
	 "PDUs that were malformed or failed authentication.", "discarded", JSON_WORDS("protocol")},
	{ROUTING_CAPABILITIES, METRIC_GAUGE, "node_elc", "1 if the router advertises ELC.", "elc",
	 ROUTER_LABELS},
	{ROUTING_CAPABILITIES, METRIC_GAUGE, "node_erld", "The ERLD that the router advertises.",
	 "erld", ROUTER_LABELS},
	{ROUTING_CAPABILITIES, METRIC_GAUGE, "node_msd", "The MSD that the router advertises.",
	 "msd", ROUTER_LABELS},
	{ROUTING_CAPABILITIES, METRIC_GAUGE, "node_flc", "1 if the router advertises FLC.", "flc",
	 ROUTER_LABELS},
	{ROUTING_CAPABILITIES, METRIC_GAUGE, "node_frld", "The FRLD that the router advertises.",
	 "frld", ROUTER_LABELS},
};

static bool read_value(struct json_span row, const char *member, uint64_t *number)
{
	struct json_span value;
	char state[32];

	if (client_member_uint(row, member, number))
		return true;
	if (!client_member(row, member, &value) || json_span_is_null(value))
		return false;
	if (json_span_string(value, state, sizeof(state)) == 0)
		*number = strcmp(state, "up") == 0 || strcmp(state, "full") == 0 ||
			  strcmp(state, "established") == 0;
	else
		*number = value.text[0] == 't';
	return true;
}

static void write_sample(struct metrics *m, const struct row_metric *metric, struct json_span row)
{
	const char *labels[2 * LABELS_MAX + 1] = {0};
	char texts[LABELS_MAX][LABEL_SIZE];
	size_t count = 0;
	uint64_t value, number;

	if (!read_value(row, metric->member, &value))
		return;
	for (const char *const *label = metric->labels; *label != NULL; label++) {
		if (client_member_uint(row, *label, &number))
			metric_number(number, texts[count]);
		else if (!client_member_string(row, *label, texts[count], LABEL_SIZE))
			continue;
		labels[2 * count] = *label;
		labels[2 * count + 1] = texts[count];
		count++;
	}
	metrics_sample(m, count > 0 ? labels : NULL, value);
}

void collect_routing_metrics(struct call *call, struct metrics *m)
{
	const struct routing_status *status = &call->session->context->routing;
	struct json_span key, row;

	metrics_family(m, METRIC_GAUGE, "feed_up", "1 while elsr-feed runs the routing protocols.");
	metrics_sample(m, NULL, status->feed != NULL);
	for (size_t i = 0; status->feed != NULL && i < ARRAY_SIZE(row_metrics); i++) {
		const struct row_metric *metric = &row_metrics[i];
		struct json_span rows = routing_status_rows(status, metric->table);

		metrics_family(m, metric->type, metric->name, metric->help);
		while (json_span_next(&rows, &key, &row))
			write_sample(m, metric, row);
	}
}
