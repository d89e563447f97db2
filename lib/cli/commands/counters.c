/* The daemon as a whole: its status, ports, drops, workers and metrics. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

#include "cli/commands.h"
#include "cli/query.h"

static int print_status(struct ctl *ctl, struct json_span status)
{
	struct grid grid = {.columns = COLUMNS({.title = "TABLE"}, {.title = ">ENTRIES"})};
	uint64_t uptime_s = field_uint(status, "uptime_s");

	printf("%s: elsrd %s, up %" PRIu64 "d %02" PRIu64 ":%02" PRIu64 ":%02" PRIu64 "\n",
	       FIELD_TEXT(status, "name"), FIELD_TEXT(status, "version"), uptime_s / 86400,
	       uptime_s / 3600 % 24, uptime_s / 60 % 60, uptime_s % 60);
	printf("generation %s, instance %s, workers %s, clients %s\n\n",
	       FIELD_TEXT(status, "generation"), FIELD_TEXT(status, "instance"),
	       FIELD_TEXT(status, "workers"), FIELD_TEXT(status, "clients"));
	FIELD_FOREACH (count, status, "entries") {
		grid_add(&grid, "%s", VALUE_TEXT(count_name));
		grid_add(&grid, "%s", VALUE_TEXT(count));
	}
	return grid_finish(&grid, &ctl->err);
}

const struct command command_show_status = {
	.name = "show status",
	.summary = "Show the version, the generation and the size of each table",
	.details = "Next hops and routes include the daemon's own, for its ports and neighbours.",
	.run = query_run,
	.context = &(struct query){"status.get", print_status},
};

static int no_such_port(struct ctl *ctl)
{
	return error_set(&ctl->err, -ENOENT, "there is no port \"%s\"", ctl->operands[0]);
}

static int print_ports(struct ctl *ctl, struct json_span result)
{
	struct grid settings = {.columns =
					COLUMNS({"PORT", "name"}, {.title = "LINK"}, {"MAC", "mac"},
						{">MTU", "mtu"}, {"MPLS", "mpls"},
						{"VLAN", "vlans"}, {"ADDRESSES", "addresses"},
						{"DEVICE", "device"}, DESCRIPTION_COLUMN)};
	struct grid traffic = {
		.columns = COLUMNS({"PORT", "name"}, {">RX-PACKETS", "rx_packets"},
				   {">RX-BYTES", "rx_bytes"}, {">TX-PACKETS", "tx_packets"},
				   {">TX-BYTES", "tx_bytes"}, {">NIC-MISSED", "device_rx_missed"},
				   {">NIC-NO-BUFFER", "device_rx_no_buffer"},
				   {">NIC-RX-ERRORS", "device_rx_errors"},
				   {">NIC-TX-ERRORS", "device_tx_errors"})};
	const char *only = ctl->operands[0];

	FIELD_FOREACH (port, result, "ports") {
		if (only != NULL && !field_equals(port, "name", only))
			continue;
		grid_add_fields(&settings, port);
		grid_add(&settings, "%s", field_is_true(port, "up") ? "up" : "down");
		grid_add_fields(&settings, port);
		grid_add_fields(&traffic, port);
	}
	if (only != NULL && !settings.titled)
		return no_such_port(ctl);

	int rc = grid_finish(&settings, &ctl->err);

	putchar('\n');
	if (grid_finish(&traffic, &ctl->err) < 0)
		return ctl->err.code;
	printf("\nDropped by the router: %s\n", FIELD_TEXT(result, "dropped"));
	return rc;
}

static int print_one_port_json(struct ctl *ctl, struct json_span result)
{
	FIELD_FOREACH (port, result, "ports") {
		if (field_equals(port, "name", ctl->operands[0])) {
			printf("{\"ports\":[%.*s],\"dropped\":%s}\n", (int)port.size, port.text,
			       FIELD_TEXT(result, "dropped"));
			return 0;
		}
	}
	return no_such_port(ctl);
}

static int run_show_ports(struct ctl *ctl)
{
	struct json_span result;

	if (ctl_call(ctl, "ports.list", &result) < 0)
		return ctl->err.code;
	if (!ctl->json)
		return print_ports(ctl, result);
	if (ctl->operands[0] != NULL)
		return print_one_port_json(ctl, result);
	ctl_print_json(result);
	return 0;
}

const struct command command_show_ports = {
	.name = "show ports",
	.operands = "[PORT]",
	.summary = "Show links and traffic, and what the devices lost",
	.details = "The NIC columns count frames that the router never saw or had already sent.\n"
		   "Ports that share a device share them.",
	.run = run_show_ports,
};

static int print_drops(struct ctl *ctl, struct json_span result)
{
	struct grid grid = {.columns = COLUMNS({"REASON", "reason"}, {">PACKETS", "packets"},
					       {"MEANING", "description"})};

	FIELD_FOREACH (drop, result, "drops")
		if (field_uint(drop, "packets") > 0 || ctl_flag(ctl, "all"))
			grid_add_fields(&grid, drop);
	if (grid.titled)
		return grid_finish(&grid, &ctl->err);
	puts("No packet has been dropped.");
	return 0;
}

const struct command command_show_drops = {
	.name = "show drops",
	.summary = "Show how many packets were dropped, and why",
	.options = OPTIONS({"all", OPTION_FLAG, .help = "Also the reasons that have not occurred"}),
	.run = query_run,
	.context = &(struct query){"drops.list", print_drops},
};

static int print_workers(struct ctl *ctl, struct json_span result)
{
	struct grid grid = {.columns = COLUMNS({">WORKER", "worker"}, {">LCORE", "lcore"},
					       {">PACKETS", "packets"}, {.title = ">BUSY"},
					       {.title = ">CYCLES/PACKET"}, {.title = ">BURST"},
					       {.title = "STATE"})};

	FIELD_FOREACH (worker, result, "workers") {
		double bursts = field_real(worker, "bursts");

		grid_add_fields(&grid, worker);
		grid_add_share(&grid, field_real(worker, "busy_share"), 1);
		grid_add(&grid, "%.1f", field_real(worker, "cycles_per_packet"));
		grid_add(&grid, "%.1f", bursts > 0 ? field_real(worker, "packets") / bursts : 0);
		grid_add(&grid, "%s", field_is_true(worker, "stalled") ? "stalled" : "running");
	}

	int rc = grid_finish(&grid, &ctl->err);

	printf("\nInstruction set: %s. TSC: %.2f GHz.\n", FIELD_TEXT(result, "simd"),
	       field_real(result, "cycles_per_second") / 1e9);
	return rc;
}

const struct command command_show_workers = {
	.name = "show workers",
	.summary = "Show each worker's busy share and cycles per packet",
	.details = "These are averages since the start; 'show rates' has the current ones.",
	.run = query_run,
	.context = &(struct query){"workers.list", print_workers},
};

static int print_stats(struct ctl *ctl, struct json_span stats)
{
	static const char *const totals[] = {"rx", "generated", "tx", "consumed", "queued"};
	struct grid grid = {.columns = COLUMNS({.title = "COUNTER"}, {.title = ">PACKETS"})};

	for (size_t i = 0; i < ARRAY_SIZE(totals); i++) {
		grid_add(&grid, "%s", totals[i]);
		grid_add(&grid, "%s", FIELD_TEXT(stats, totals[i]));
	}
	FIELD_FOREACH (count, stats, "drops") {
		if (count.text[0] == '0')
			continue;
		grid_add(&grid, "drop %s", VALUE_TEXT(count_name));
		grid_add(&grid, "%s", VALUE_TEXT(count));
	}
	return grid_finish(&grid, &ctl->err);
}

const struct command command_stats = {
	.name = "stats",
	.summary = "Account for every packet",
	.details = "At rest, rx + generated = tx + consumed + queued + all drops.",
	.run = query_run,
	.context = &(struct query){"stats.get", print_stats},
};

static int print_cleared(struct ctl *ctl, struct json_span result)
{
	(void)ctl;
	(void)result;
	puts("The counters were cleared.");
	return 0;
}

const struct command command_clear_counters = {
	.name = "clear counters",
	.summary = "Start the counters of ports, drops, slices and paths from zero",
	.details = "Metrics go on counting, so that their graphs are not disturbed.",
	.run = query_run,
	.context = &(struct query){"counters.clear", print_cleared},
};

static int print_metrics(struct ctl *ctl, struct json_span result)
{
	struct json_span quoted = field(result, "text");
	char *text = malloc(quoted.size);
	int rc = text == NULL || json_span_string(quoted, text, quoted.size) < 0
			 ? error_no_memory(&ctl->err)
			 : 0;

	if (rc == 0)
		fputs(text, stdout);
	free(text);
	return rc;
}

const struct command command_metrics = {
	.name = "metrics",
	.summary = "Print the counters as OpenMetrics text",
	.details =
		"OpenMetrics and the older Prometheus format declare counters differently. The default\n"
		"is valid in both, and so leaves the type of counters unsaid; the others say it.",
	.options = OPTIONS({"format", OPTION_TEXT, "portable|openmetrics|prometheus",
			    "The dialect (portable)", .param = "format"},
			   {"policies", OPTION_SWITCH, NULL,
			    "The state and paths of each policy (on)", .param = "policies"},
			   {"labels", OPTION_SWITCH, NULL, "The paths of each incoming label (off)",
			    .param = "labels"}),
	.run = query_run,
	.context = &(struct query){"metrics.get", print_metrics},
};
