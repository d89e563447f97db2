#include "daemon/api/methods/slices.h"

#include "dataplane/shaper/shaper.h"

/* A slice on a port where it has a rate or has had traffic. */
struct row {
	unsigned int slid;
	unsigned int port;
	struct slice_stats stats;
	size_t next; /* 0 before the first */
};

struct figure {
	const char *key;
	const char *metric;
	enum metric_type type;
	size_t offset;
	const char *help;
};

#define FIGURE(key, type, member, help)                                             \
	{                                                                           \
		key, "slice_" key, type, offsetof(struct slice_stats, member), help \
	}

static const struct figure figures[] = {
	FIGURE("tx_packets", METRIC_COUNTER, sent.packets, "Frames handed to the port."),
	FIGURE("tx_bytes", METRIC_COUNTER, sent.bytes, "Bytes handed to the port."),
	FIGURE("dropped_packets", METRIC_COUNTER, dropped.packets, "Frames lost to a full queue."),
	FIGURE("dropped_bytes", METRIC_COUNTER, dropped.bytes, "Bytes lost to a full queue."),
	FIGURE("queued_packets", METRIC_GAUGE, queued.packets, "Frames that wait."),
	FIGURE("queued_bytes", METRIC_GAUGE, queued.bytes, "Bytes that wait."),
	FIGURE("borrowed_bytes", METRIC_COUNTER, borrowed_bytes, "Spare capacity taken."),
};

static uint64_t figure_value(const struct figure *figure, const struct slice_stats *stats)
{
	return *(const uint64_t *)((const char *)stats + figure->offset);
}

static bool row_next(const struct router *router, struct row *row)
{
	const struct shaping *shaping = router_snapshot(router)->shaping;
	size_t port_count = router_port_count(router);

	while (row->next < shaping_slid_limit(shaping) * port_count) {
		row->slid = row->next / port_count;
		row->port = row->next++ % port_count;
		if (!router_port(router, row->port)->vacant &&
		    shaping_read(shaping, row->slid, row->port, &row->stats) &&
		    (row->stats.rate_bps > 0 || row->stats.sent.packets > 0 ||
		     row->stats.queued.packets > 0))
			return true;
	}
	return false;
}

static void write_row(const struct router *router, const struct row *row, struct json_writer *w)
{
	json_begin_object(w, NULL);
	json_write_uint(w, "slid", row->slid);
	json_write_string(w, "port", router_port(router, row->port)->name);
	if (row->stats.rate_bps > 0)
		json_write_uint(w, "rate_bps", row->stats.rate_bps);
	else
		json_write_null(w, "rate_bps");
	json_write_bool(w, "borrow", row->stats.borrow);
	for (size_t i = 0; i < ARRAY_SIZE(figures); i++)
		json_write_uint(w, figures[i].key, figure_value(&figures[i], &row->stats));
	json_end_object(w);
}

static void write_rows(const struct router *router, const struct baseline *baseline,
		       uint32_t only_slid, struct json_writer *w)
{
	json_begin_array(w, "slices");
	for (struct row row = {0}; row_next(router, &row);) {
		baseline_adjust_slice(baseline, row.slid, row.port, &row.stats);
		if (only_slid == ABSENT || only_slid == row.slid)
			write_row(router, &row, w);
	}
	json_end_array(w);
}

void slices_write_stats(const struct router *router, const struct baseline *baseline,
			struct json_writer *w)
{
	write_rows(router, baseline, ABSENT, w);
}

int method_slices_list(struct call *call)
{
	const struct baseline *baseline = &call->session->context->baseline;
	struct counters sum = {0};

	write_rows(call->router, baseline,
		   json_read_uint(call_param(call, "slid"), 0, SLID_COUNT - 1, ABSENT), call->w);
	baseline_read_counters(baseline, call->router, &sum);
	json_write_uint(call->w, "unknown_slice", sum.unknown_slice);
	return call_status(call);
}

static void write_sample(const struct router *router, const struct row *row, struct metrics *m,
			 uint64_t value)
{
	char slid[METRIC_NUMBER_SIZE];

	metrics_sample(m,
		       METRIC_LABELS("slid", metric_number(row->slid, slid), "port",
				     router_port(router, row->port)->name),
		       value);
}

void collect_slice_metrics(struct call *call, struct metrics *m)
{
	const struct router *router = call->router;

	if (shaping_slid_limit(router_snapshot(router)->shaping) == 0)
		return;
	metrics_family(m, METRIC_GAUGE, "slice_rate_bits_per_second", "The slice's rate.");
	for (struct row row = {0}; row_next(router, &row);)
		if (row.stats.rate_bps > 0)
			write_sample(router, &row, m, row.stats.rate_bps);
	for (size_t i = 0; i < ARRAY_SIZE(figures); i++) {
		metrics_family(m, figures[i].type, figures[i].metric, figures[i].help);
		for (struct row row = {0}; row_next(router, &row);)
			write_sample(router, &row, m, figure_value(&figures[i], &row.stats));
	}
}
