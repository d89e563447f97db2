/* `show rates`: the difference between two readings of the counters, over and over. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/grid.h"

#define CLEAR_SCREEN "\033[H\033[J"

/* Replies as JSON text. */
struct reading {
	struct buffer stats;
	struct buffer entry; /* the policy or label that is watched, if any */
	uint64_t time_ns;
};

static struct json_span span_of(const struct buffer *text)
{
	return text->size > 0 ? (struct json_span){text->data, text->size}
			      : (struct json_span){"{}", 2};
}

static void reading_free(struct reading *reading)
{
	buffer_free(&reading->stats);
	buffer_free(&reading->entry);
}

static int read_entry(struct ctl *ctl, struct buffer *out)
{
	bool is_label = ctl_text(ctl, "label", NULL) != NULL;
	const char *key = ctl_text(ctl, is_label ? "label" : "policy", NULL);
	struct json_span page;

	if (key == NULL)
		return 0;
	ctl_begin_params(ctl);
	if (ctl_call(ctl, is_label ? "labels.list" : "policies.list", &page) < 0)
		return ctl->err.code;
	FIELD_FOREACH (entry, page, is_label ? "labels" : "policies") {
		buffer_append(out, entry.text, entry.size);
		return 0;
	}
	return error_set(&ctl->err, -ENOENT, "there is no %s \"%s\"", is_label ? "label" : "policy",
			 key);
}

static int take_reading(struct ctl *ctl, struct reading *reading)
{
	struct json_span stats;

	if (ctl_call(ctl, "stats.get", &stats) < 0)
		return ctl->err.code;
	reading->time_ns = monotonic_ns();
	buffer_append(&reading->stats, stats.text, stats.size);
	if (read_entry(ctl, &reading->entry) < 0)
		return ctl->err.code;
	return reading->stats.failed || reading->entry.failed ? error_no_memory(&ctl->err) : 0;
}

/* A change of the configuration can reset a counter. Its rate is then 0 for this interval. */
static double growth(struct json_span before, struct json_span now, const char *key)
{
	uint64_t first = field_uint(before, key);
	uint64_t second = field_uint(now, key);

	return second > first ? (double)(second - first) : 0;
}

/* Walks an array or object of the earlier reading in step with that of the later one. */
static struct json_span step(struct json_span *rest)
{
	struct json_span name;
	struct json_span value;

	if (rest->size > 0 && json_span_next(rest, &name, &value))
		return value;
	*rest = (struct json_span){0};
	return (struct json_span){"{}", 2};
}

static void write_ports(struct json_writer *w, struct json_span before, struct json_span now,
			double seconds)
{
	struct json_span earlier = value_inside(field(before, "ports"));

	json_begin_array(w, "ports");
	FIELD_FOREACH (port, now, "ports") {
		struct json_span was = step(&earlier);

		json_begin_object(w, NULL);
		json_write_raw(w, "name", port_name.text, port_name.size);
		json_write_double(w, "rx_pps", growth(was, port, "rx_packets") / seconds);
		json_write_double(w, "rx_bps", 8 * growth(was, port, "rx_bytes") / seconds);
		json_write_double(w, "tx_pps", growth(was, port, "tx_packets") / seconds);
		json_write_double(w, "tx_bps", 8 * growth(was, port, "tx_bytes") / seconds);
		json_end_object(w);
	}
	json_end_array(w);
}

static void write_workers(struct json_writer *w, struct json_span before, struct json_span now,
			  double seconds)
{
	struct json_span earlier = value_inside(field(before, "workers"));

	json_begin_array(w, "workers");
	FIELD_FOREACH (worker, now, "workers") {
		struct json_span was = step(&earlier);
		double busy = growth(was, worker, "busy_cycles");
		double packets = growth(was, worker, "packets");
		double cycles = growth(was, worker, "total_cycles");

		json_begin_object(w, NULL);
		json_write_uint(w, "worker", field_uint(worker, "worker"));
		json_write_double(w, "pps", packets / seconds);
		json_write_double(w, "busy_share", cycles > 0 ? busy / cycles : 0);
		json_write_double(w, "cycles_per_packet", packets > 0 ? busy / packets : 0);
		json_end_object(w);
	}
	json_end_array(w);
}

static void write_drops(struct json_writer *w, struct json_span before, struct json_span now,
			double seconds)
{
	json_begin_array(w, "drops");
	FIELD_FOREACH (count, now, "drops") {
		const char *reason = VALUE_TEXT(count_name);
		double packets = growth(field(before, "drops"), field(now, "drops"), reason);

		if (packets == 0)
			continue;
		json_begin_object(w, NULL);
		json_write_string(w, "reason", reason);
		json_write_double(w, "pps", packets / seconds);
		json_end_object(w);
	}
	json_end_array(w);
}

static void write_paths(struct json_writer *w, struct json_span before, struct json_span now,
			double seconds)
{
	struct json_span earlier = value_inside(field(before, "paths"));

	json_begin_array(w, "paths");
	FIELD_FOREACH (path, now, "paths") {
		struct json_span was = step(&earlier);
		struct json_span via = field(path, "via");

		if (strcmp(FIELD_TEXT(was, "via"), VALUE_TEXT(via)) != 0)
			was = path;
		json_begin_object(w, NULL);
		json_write_raw(w, "via", via.text, via.size);
		json_write_double(w, "share", field_real(path, "share"));
		json_write_double(w, "pps", growth(was, path, "packets") / seconds);
		json_write_double(w, "bps", 8 * growth(was, path, "bytes") / seconds);
		json_end_object(w);
	}
	json_end_array(w);
}

static void write_rates(struct json_writer *w, const struct reading *before,
			const struct reading *now)
{
	double seconds = (double)(now->time_ns - before->time_ns) / NS_PER_SECOND;

	json_begin_object(w, NULL);
	json_write_double(w, "interval_s", seconds);
	write_ports(w, span_of(&before->stats), span_of(&now->stats), seconds);
	write_workers(w, span_of(&before->stats), span_of(&now->stats), seconds);
	write_drops(w, span_of(&before->stats), span_of(&now->stats), seconds);
	write_paths(w, span_of(&before->entry), span_of(&now->entry), seconds);
	json_end_object(w);
}

static void add_rate(struct grid *grid, double rate)
{
	const char *prefix = " kMGT";

	for (; rate >= 999.995 && prefix[1] != '\0'; prefix++)
		rate /= 1000;
	if (*prefix == ' ')
		grid_add(grid, "%.0f", rate);
	else
		grid_add(grid, "%.2f%c", rate, *prefix);
}

/* The first column holds a name. The others hold numbers, whose format depends on their key. */
static int print_section(struct ctl *ctl, struct json_span rows, const struct column *columns)
{
	struct grid grid = {.columns = columns};

	VALUE_FOREACH (row, rows) {
		grid_add(&grid, "%s", FIELD_TEXT(row, columns->key));
		for (const struct column *c = columns + 1; c->title != NULL; c++) {
			if (strstr(c->key, "share") != NULL)
				grid_add_share(&grid, field_real(row, c->key), 1);
			else
				add_rate(&grid, field_real(row, c->key));
		}
	}
	if (!grid.titled)
		return 0;

	int rc = grid_finish(&grid, &ctl->err);

	putchar('\n');
	return rc;
}

static int print_rates(struct ctl *ctl, struct json_span rates)
{
	const struct {
		const char *member;
		const struct column *columns;
	} sections[] = {
		{"ports",
		 COLUMNS({"PORT", "name"}, {">RX-PACKET/S", "rx_pps"}, {">RX-BIT/S", "rx_bps"},
			 {">TX-PACKET/S", "tx_pps"}, {">TX-BIT/S", "tx_bps"})},
		{"workers",
		 COLUMNS({"WORKER", "worker"}, {">PACKET/S", "pps"}, {">BUSY", "busy_share"},
			 {">CYCLES/PACKET", "cycles_per_packet"})},
		{"paths", COLUMNS({"VIA", "via"}, {">EXPECTED", "share"}, {">PACKET/S", "pps"},
				  {">BIT/S", "bps"})},
		{"drops", COLUMNS({"DROP", "reason"}, {">PACKET/S", "pps"})},
	};

	if (isatty(STDOUT_FILENO) && ctl_text(ctl, "count", NULL) == NULL)
		fputs(CLEAR_SCREEN, stdout);
	for (size_t i = 0; i < ARRAY_SIZE(sections); i++)
		if (print_section(ctl, field(rates, sections[i].member), sections[i].columns) < 0)
			return ctl->err.code;
	return 0;
}

static int show_next(struct ctl *ctl, struct reading *before)
{
	struct reading now = {0};
	struct buffer rates = {0};
	int rc = take_reading(ctl, &now);

	if (rc == 0) {
		write_rates(&(struct json_writer){.out = &rates}, before, &now);
		rc = ctl->json || rates.failed ? ctl_print_buffer(ctl, &rates)
					       : print_rates(ctl, span_of(&rates));
	}
	buffer_free(&rates);
	reading_free(before);
	*before = now;
	return rc;
}

static int run_rates(struct ctl *ctl)
{
	struct reading reading = {0};
	uint64_t interval_ms = 1000;
	uint64_t count = UINT64_MAX;

	if (ctl_text(ctl, "label", NULL) != NULL && ctl_text(ctl, "policy", NULL) != NULL)
		return ctl_usage(ctl, "give --policy or --label, not both");
	if (ctl_seconds(ctl, "interval", &interval_ms) < 0 ||
	    ctl_number(ctl, "count", 1, UINT32_MAX, &count) < 0)
		return ctl->err.code;
	ctl_catch_interrupts();

	int rc = take_reading(ctl, &reading);

	while (rc == 0 && count-- > 0 && fflush(stdout) == 0 && ctl_sleep(interval_ms))
		rc = show_next(ctl, &reading);
	reading_free(&reading);
	return rc;
}

const struct command command_show_rates = {
	.name = "show rates",
	.summary = "Show live rates of ports, workers, drops and paths",
	.details = "Bits are those of the frames, without FCS, preamble or gap.",
	.options = OPTIONS(
		{"interval", OPTION_TEXT, "SECONDS", .help = "Between two views (1)"},
		{"count", OPTION_NUMBER, "N", .help = "Stop after N views"},
		{"policy", OPTION_TEXT, "POLICY", "Also each path of this policy", .param = "key"},
		{"label", OPTION_NUMBER, "LABEL", "Also each path of this label", .param = "key"}),
	.run = run_rates,
};
