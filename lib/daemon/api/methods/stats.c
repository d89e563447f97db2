#include "daemon/api/methods/stats.h"

#include <stdio.h>
#include <sys/param.h>

#include <rte_cycles.h>

#include "daemon/api/methods/flows.h"
#include "daemon/api/methods/slices.h"

struct device_drops port_device_drops(const struct router *router, unsigned int port)
{
	struct device_drops drops;

	device_read_drops(router_device(router, router_port(router, port)->device), &drops);
	return drops;
}

static void write_port_traffic(struct json_writer *w, const struct counters *sum, unsigned int port)
{
	json_write_uint(w, "rx_packets", sum->rx[port].packets);
	json_write_uint(w, "rx_bytes", sum->rx[port].bytes);
	json_write_uint(w, "tx_packets", sum->tx[port].packets);
	json_write_uint(w, "tx_bytes", sum->tx[port].bytes);
}

/* With a watchdog, each worker also has its averages and says whether it is stalled. */
static void write_workers(const struct workers *workers, const struct watchdog *watchdog,
			  struct json_writer *w)
{
	json_begin_array(w, "workers");
	for (unsigned int i = 0; i < workers_count(workers); i++) {
		struct worker_load load;

		workers_read_load(workers, i, &load);
		json_begin_object(w, NULL);
		json_write_uint(w, "worker", i);
		json_write_uint(w, "lcore", load.lcore);
		json_write_uint(w, "packets", load.packets);
		json_write_uint(w, "bursts", load.bursts);
		json_write_uint(w, "busy_cycles", load.busy_cycles);
		json_write_uint(w, "forwarding_cycles", load.forwarding_cycles);
		json_write_uint(w, "total_cycles", load.total_cycles);
		if (watchdog != NULL) {
			json_write_double(w, "busy_share",
					  (double)load.busy_cycles / MAX(load.total_cycles, 1));
			json_write_double(w, "cycles_per_packet",
					  (double)load.busy_cycles / MAX(load.packets, 1));
			json_write_bool(w, "stalled", (watchdog->stalled >> i & 1) != 0);
		}
		json_end_object(w);
	}
	json_end_array(w);
}

static void write_stats(const struct router *router, const struct baseline *baseline,
			struct json_writer *w)
{
	struct counters sum = {0};

	baseline_read_counters(baseline, router, &sum);
	json_write_uint(w, "rx", counters_total_packets(sum.rx));
	json_write_uint(w, "generated", sum.generated);
	json_write_uint(w, "tx", counters_total_packets(sum.tx));
	json_write_uint(w, "consumed", sum.consumed);
	json_write_uint(w, "queued", packets_queued(&sum));
	json_begin_object(w, "drops");
	for (enum drop_reason reason = 0; reason < DROP_COUNT; reason++)
		json_write_uint(w, drop_info[reason].name, sum.drops[reason]);
	json_end_object(w);
	json_write_uint(w, "unknown_slice", sum.unknown_slice);
	json_begin_object(w, "ports");
	ROUTER_FOREACH_PORT (port, router) {
		json_begin_object(w, router_port(router, port)->name);
		write_port_traffic(w, &sum, port);
		json_end_object(w);
	}
	json_end_object(w);
	slices_write_stats(router, baseline, w);
	flows_write_stats(router, w);
	write_workers(router_workers(router), NULL, w);
	write_generation(router, w);
}

void stats_write(struct router *router, struct json_writer *w, const char *member)
{
	json_begin_object(w, member);
	write_stats(router, &(struct baseline){0}, w);
	json_end_object(w);
}

int method_stats_get(struct call *call)
{
	write_stats(call->router, &call->session->context->baseline, call->w);
	return 0;
}

int method_status_get(struct call *call)
{
	const struct method_context *context = call->session->context;

	json_write_string(call->w, "name", router_config(call->router)->name);
	json_write_string(call->w, "version", ELSR_VERSION);
	write_generation(call->router, call->w);
	json_write_uint(call->w, "uptime_s", (monotonic_ns() - context->opened_ns) / NS_PER_SECOND);
	json_write_uint(call->w, "workers", workers_count(router_workers(call->router)));
	json_write_uint(call->w, "clients", context->client_count);
	json_begin_object(call->w, "entries");
	for (enum table table = TABLE_KEYED_FIRST; table <= TABLE_KEYED_LAST; table++)
		json_write_uint(call->w, table_name(table),
				router_entry_count(call->router, table));
	json_end_object(call->w);
	return 0;
}

static void write_port_settings(const struct router *router, unsigned int index,
				struct json_writer *w)
{
	const char *name = router_port(router, index)->name;
	const struct port_config *config = router_port_config(router, index);
	const struct port *port = &router_snapshot(router)->ports->ports[index];
	char text[IP_TEXT_SIZE];

	json_write_string(w, "name", name);
	json_write_string(w, "description", config->description);
	json_write_string(w, "device", config->device);
	json_write_bool(w, "up", router_link_is_up(router, index));
	json_write_string(w, "mac", mac_format(&port->mac, text));
	json_write_uint(w, "mtu", config->mtu);
	json_write_bool(w, "mpls", config->mpls);
	json_begin_array(w, "vlans");
	for (size_t i = 0; i < config->vlan_count; i++)
		json_write_uint(w, NULL, config->vlans[i]);
	json_end_array(w);
	json_begin_array(w, "addresses");
	for (size_t i = 0; i < config->address_count; i++)
		json_write_string(w, NULL, ip_prefix_format(&config->addresses[i], text));
	json_end_array(w);
}

int method_ports_list(struct call *call)
{
	struct json_writer *w = call->w;
	struct counters sum = {0};

	baseline_read_counters(&call->session->context->baseline, call->router, &sum);
	json_begin_array(w, "ports");
	ROUTER_FOREACH_PORT (port, call->router) {
		struct device_drops losses =
			baseline_read_drops(&call->session->context->baseline, call->router, port);

		json_begin_object(w, NULL);
		write_port_settings(call->router, port, w);
		json_write_string(w, "tap",
				  slowpath_tap_name(call->session->context->slowpath, port));
		write_port_traffic(w, &sum, port);
		json_write_uint(w, "device_rx_missed", losses.rx_missed);
		json_write_uint(w, "device_rx_no_buffer", losses.rx_no_buffer);
		json_write_uint(w, "device_rx_errors", losses.rx_errors);
		json_write_uint(w, "device_tx_errors", losses.tx_errors);
		json_end_object(w);
	}
	json_end_array(w);
	json_write_uint(w, "dropped", counters_total_drops(&sum));
	return 0;
}

int method_workers_list(struct call *call)
{
	const struct workers *workers = router_workers(call->router);

	json_write_string(call->w, "simd", workers_simd(workers));
	json_write_uint(call->w, "cycles_per_second", rte_get_tsc_hz());
	write_workers(workers, &call->session->context->watchdog, call->w);
	return 0;
}

int method_drops_list(struct call *call)
{
	struct counters sum = {0};

	baseline_read_counters(&call->session->context->baseline, call->router, &sum);
	json_begin_array(call->w, "drops");
	for (enum drop_reason reason = 0; reason < DROP_COUNT; reason++) {
		json_begin_object(call->w, NULL);
		json_write_string(call->w, "reason", drop_info[reason].name);
		json_write_uint(call->w, "packets", sum.drops[reason]);
		json_write_string(call->w, "description", drop_info[reason].description);
		json_end_object(call->w);
	}
	json_end_array(call->w);
	return 0;
}

static int clear_on_main_thread(struct call *call)
{
	return baseline_take(&call->session->context->baseline, call->router) < 0
		       ? error_no_memory(call->err)
		       : 0;
}

/* The counters of paths belong to the compiler thread, and all others to the main thread. */
int method_counters_clear(struct call *call)
{
	if (router_clear_path_traffic(call->router) < 0)
		return error_no_memory(call->err);
	return call_continue(call, ON_MAIN_THREAD, clear_on_main_thread);
}
