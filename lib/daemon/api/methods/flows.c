#include "daemon/api/methods/flows.h"

#include "dataplane/marking/report.h"

#define LAST_BLOCKS_DEFAULT 64

static const char *const point_names[] = {
	[MARKING_INGRESS] = "ingress",
	[MARKING_TRANSIT] = "transit",
	[MARKING_EGRESS] = "egress",
};

static const char *mode_name(const struct model *model, const struct flow_block *block)
{
	bool edge_to_edge = block->edge_to_edge;

	if (block->point == MARKING_INGRESS) {
		const struct flow_config *flow =
			model_find(model, TABLE_FLOWS, KEY_OF(block->flow_id));

		edge_to_edge = flow != NULL && flow->edge_to_edge;
	}
	return edge_to_edge ? "edge-to-edge" : "hop-by-hop";
}

static void write_block_number(struct json_writer *w, uint64_t start_ms, uint32_t period_ms)
{
	json_write_uint(w, "block", start_ms / period_ms);
	json_write_uint(w, "period_ms", period_ms);
}

/* Times count from the block's start, since most JSON readers would round absolute ones. */
static void write_block(const struct model *model, const struct flow_block *block,
			struct json_writer *w)
{
	uint64_t start_ns = block->start_ms * NS_PER_MS;

	json_begin_object(w, NULL);
	json_write_uint(w, "flow_id", block->flow_id);
	json_write_string(w, "point", point_names[block->point]);
	json_write_string(w, "mode", mode_name(model, block));
	write_block_number(w, block->start_ms, block->period_ms);
	json_write_uint(w, "packets", block->packets);
	json_write_bool(w, "complete", block->complete);
	json_write_int(w, "first_ns", (int64_t)(block->first_ns - start_ns));
	json_write_int(w, "last_ns", (int64_t)(block->last_ns - start_ns));
	if (block->has_sample)
		json_write_int(w, "sample_ns", (int64_t)(block->sample_ns - start_ns));
	else
		json_write_null(w, "sample_ns");
	json_end_object(w);
}

static void write_coverage(const struct marking_report *report, struct json_writer *w)
{
	json_begin_array(w, "spans");
	for (size_t i = 0; i < report->span_count; i++) {
		json_begin_object(w, NULL);
		json_write_uint(w, "period_ms", report->spans[i].period_ms);
		json_write_uint(w, "from_ms", report->spans[i].from_ms);
		json_write_uint(w, "until_ms", report->spans[i].until_ms);
		json_end_object(w);
	}
	json_end_array(w);
	json_begin_array(w, "untracked");
	for (size_t i = 0; i < report->untracked_count; i++) {
		const struct untracked_block *block = &report->untracked[i];

		json_begin_object(w, NULL);
		write_block_number(w, block->start_ms, block->period_ms);
		json_write_uint(w, "packets", block->packets);
		json_end_object(w);
	}
	json_end_array(w);
}

static int write_report(const struct router *router, const struct marking_query *query,
			struct json_writer *w)
{
	const struct model *model = router_model(router);
	struct marking_report report;
	int ret = marking_report(router_marking(router), query, &report);

	if (ret < 0)
		return ret;
	json_write_string(w, "router", model_router(model)->name);
	json_write_string(w, "clock", report.clock);
	write_coverage(&report, w);
	json_begin_array(w, "blocks");
	for (size_t i = 0; i < report.block_count; i++)
		write_block(model, &report.blocks[i], w);
	json_end_array(w);
	marking_report_free(&report);
	return 0;
}

void flows_write_stats(const struct router *router, struct json_writer *w)
{
	if (!marking_follows_packets(router_marking(router)) ||
	    model_router(router_model(router))->marking.period_ms == 0)
		return;
	json_begin_object(w, "flows");
	if (write_report(router, &(struct marking_query){0}, w) < 0)
		w->out->failed = true;
	json_end_object(w);
}

int method_flows_report(struct call *call)
{
	struct marking_query query = {
		.flow_id = json_read_uint(call_param(call, "flow_id"), LABEL_UNRESERVED_MIN,
					  LABEL_MAX, 0),
	};

	query.last = json_read_uint(call_param(call, "last"), 1, UINT32_MAX, LAST_BLOCKS_DEFAULT);
	if (call_status(call) < 0)
		return call_status(call);
	return write_report(call->router, &query, call->w) < 0 ? error_no_memory(call->err) : 0;
}

int method_flows_set_clock(struct call *call)
{
	uint64_t time_us =
		json_read_uint(json_required(&call->params, "time_us"), 0, JSON_UINT_MAX, 0);

	if (call_status(call) == 0)
		marking_set_clock(router_marking(call->router), time_us * NS_PER_US);
	return call_status(call);
}

void collect_flow_metrics(struct call *call, struct metrics *m)
{
	metrics_family(m, METRIC_COUNTER, "flow_untracked_packets",
		       "Packets with a Flow-ID that were not measured for lack of room.");
	metrics_sample(m, NULL, marking_untracked_packets(router_marking(call->router)));
}
