#include "daemon/api/methods/metrics.h"

#include <rte_cycles.h>

#include "daemon/api/methods/bfd.h"
#include "daemon/api/methods/flows.h"
#include "daemon/api/methods/slices.h"
#include "daemon/api/methods/stats.h"

#define LONG_REQUEST_NS (10 * NS_PER_MS)
#define STEPS_WAITED_MAX 25

/* One scrape waits for another, or two collectors would cause gaps in each other's series. */
static atomic_bool is_collecting_paths;

/* A family whose samples are one uint64_t out of each element of an array. */
struct column {
	const char *name;
	const char *help;
	size_t offset;
};

struct port_figures {
	struct traffic rx;
	struct traffic tx;
	struct device_drops losses;
};

#define PORT_FIGURE(member) offsetof(struct port_figures, member)

static const struct column port_columns[] = {
	{"port_rx_packets", "Frames received.", PORT_FIGURE(rx.packets)},
	{"port_rx_bytes", "Bytes received.", PORT_FIGURE(rx.bytes)},
	{"port_tx_packets", "Frames sent.", PORT_FIGURE(tx.packets)},
	{"port_tx_bytes", "Bytes sent.", PORT_FIGURE(tx.bytes)},
	{"device_rx_missed_packets", "Frames that the port's device lost to a full queue.",
	 PORT_FIGURE(losses.rx_missed)},
	{"device_rx_no_buffer", "Times that the port's device found no buffer.",
	 PORT_FIGURE(losses.rx_no_buffer)},
	{"device_rx_errors", "Faulty frames that the port's device received.",
	 PORT_FIGURE(losses.rx_errors)},
	{"device_tx_errors", "Frames that the port's device failed to send.",
	 PORT_FIGURE(losses.tx_errors)},
};

static const struct column worker_columns[] = {
	{"worker_packets", "Packets handled.", offsetof(struct worker_load, packets)},
	{"worker_bursts", "Bursts handled.", offsetof(struct worker_load, bursts)},
	{"worker_busy_cycles", "TSC cycles spent on packets.",
	 offsetof(struct worker_load, busy_cycles)},
	{"worker_cycles", "TSC cycles in all.", offsetof(struct worker_load, total_cycles)},
};

static uint64_t column_value(const struct column *column, const void *row)
{
	return *(const uint64_t *)((const char *)row + column->offset);
}

static void single(struct metrics *m, enum metric_type type, const char *name, const char *help,
		   uint64_t value)
{
	metrics_family(m, type, name, help);
	metrics_sample(m, NULL, value);
}

static void collect_status(struct call *call, struct metrics *m)
{
	metrics_family(m, METRIC_GAUGE, "router_info", "Always 1; names the router and release.");
	metrics_sample(
		m,
		METRIC_LABELS("name", router_config(call->router)->name, "version", ELSR_VERSION),
		1);
	single(m, METRIC_GAUGE, "uptime_seconds", "Time since the daemon started.",
	       (monotonic_ns() - call->session->context->opened_ns) / NS_PER_SECOND);
	single(m, METRIC_GAUGE, "generation", "The generation of the configuration.",
	       router_generation(call->router));
	metrics_family(m, METRIC_GAUGE, "table_entries", "Entries in force, learnt ones included.");
	for (enum table table = TABLE_KEYED_FIRST; table <= TABLE_KEYED_LAST; table++)
		metrics_sample(m, METRIC_LABELS("table", table_name(table)),
			       router_entry_count(call->router, table));
}

static void write_ports(const struct router *router, const struct counters *sum, struct metrics *m)
{
	struct port_figures figures[PORT_MAX];

	metrics_family(m, METRIC_GAUGE, "port_up", "1 if the link is up.");
	ROUTER_FOREACH_PORT (port, router) {
		const char *name = router_port(router, port)->name;

		figures[port] = (struct port_figures){sum->rx[port], sum->tx[port],
						      port_device_drops(router, port)};
		metrics_sample(m, METRIC_LABELS("port", name), router_link_is_up(router, port));
	}
	for (size_t i = 0; i < ARRAY_SIZE(port_columns); i++) {
		metrics_family(m, METRIC_COUNTER, port_columns[i].name, port_columns[i].help);
		ROUTER_FOREACH_PORT (port, router)
			metrics_sample(m, METRIC_LABELS("port", router_port(router, port)->name),
				       column_value(&port_columns[i], &figures[port]));
	}
}

static void collect_packets(struct call *call, struct metrics *m)
{
	struct counters sum = {0};

	workers_read_counters(router_workers(call->router), &sum);
	write_ports(call->router, &sum, m);
	single(m, METRIC_COUNTER, "generated_packets", "Packets that the router made.",
	       sum.generated);
	single(m, METRIC_COUNTER, "consumed_packets", "Packets that ended at the router.",
	       sum.consumed);
	single(m, METRIC_GAUGE, "queued_packets", "Packets that wait in a queue.",
	       packets_queued(&sum));
	single(m, METRIC_COUNTER, "unknown_slice_packets",
	       "Packets forwarded unsliced because their slice is not configured.",
	       sum.unknown_slice);
	metrics_family(m, METRIC_COUNTER, "dropped_packets", "Packets dropped.");
	for (enum drop_reason reason = 0; reason < DROP_COUNT; reason++)
		metrics_sample(m, METRIC_LABELS("reason", drop_info[reason].name),
			       sum.drops[reason]);
}

static void collect_workers(struct call *call, struct metrics *m)
{
	const struct workers *workers = router_workers(call->router);
	unsigned int count = workers_count(workers);
	struct worker_load loads[WORKER_MAX];
	char number[METRIC_NUMBER_SIZE];

	single(m, METRIC_GAUGE, "tsc_hertz", "TSC cycles in a second.", rte_get_tsc_hz());
	metrics_family(m, METRIC_GAUGE, "worker_stalled", "1 if the worker has stopped looping.");
	for (unsigned int worker = 0; worker < count; worker++) {
		workers_read_load(workers, worker, &loads[worker]);
		metrics_sample(m, METRIC_LABELS("worker", metric_number(worker, number)),
			       call->session->context->watchdog.stalled >> worker & 1);
	}
	for (size_t i = 0; i < ARRAY_SIZE(worker_columns); i++) {
		metrics_family(m, METRIC_COUNTER, worker_columns[i].name, worker_columns[i].help);
		for (unsigned int worker = 0; worker < count; worker++)
			metrics_sample(m, METRIC_LABELS("worker", metric_number(worker, number)),
				       column_value(&worker_columns[i], &loads[worker]));
	}
}

/* These run on the main thread. */
static metrics_collector *const collectors[] = {
	collect_status,	      collect_packets,	       collect_workers,	    collect_slice_metrics,
	collect_flow_metrics, collect_routing_metrics, collect_bfd_metrics,
};

static enum metrics_format read_format(const struct call *call)
{
	return json_read_choice(call_param(call, "format"),
				JSON_WORDS("portable", "openmetrics", "prometheus"),
				METRICS_PORTABLE);
}

static int finish(struct call *call, bool with_paths)
{
	struct metrics m = {.text = call->carried, .format = read_format(call)};

	single(&m, METRIC_GAUGE, "paths_left_out",
	       "1 if policies and labels are missing here, because a long change or dump is running.",
	       !with_paths);
	if (with_paths)
		collect_path_metrics(call, &m);
	metrics_finish(&m);
	call->carried = m.text;
	if (m.text.failed)
		return error_no_memory(call->err);
	json_write_string(call->w, "text", m.text.data);
	return call_status(call);
}

static int finish_on_compiler_thread(struct call *call)
{
	is_collecting_paths = true;

	int status = finish(call, true);

	is_collecting_paths = false;
	return status;
}

/* Only the paths need the model. The other counters are not held back for seconds because of them.
 */
static int await_compiler(struct call *call)
{
	if (!is_collecting_paths && router_request_cpu_ns(call->router) > LONG_REQUEST_NS)
		return finish(call, false);
	if (router_is_busy(call->router) && call->steps_waited < STEPS_WAITED_MAX)
		return call_continue_later(call, await_compiler);
	return call_continue(call, ON_COMPILER_THREAD, finish_on_compiler_thread);
}

int method_metrics_get(struct call *call)
{
	struct metrics m = {.format = read_format(call)};

	for (size_t i = 0; i < ARRAY_SIZE(collectors); i++)
		collectors[i](call, &m);
	call->carried = m.text;
	return path_metrics_need_model(call) ? await_compiler(call) : finish(call, true);
}
