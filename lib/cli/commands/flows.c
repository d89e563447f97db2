/* `show flows` lists one router's Flow-ID counts; `measure` compares those of several routers. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/commands/flows_join.h"
#include "cli/query.h"
#include "rib/model/model.h"

#define FLOW_OPTIONS                                                                     \
	OPTIONS({"flow", OPTION_NUMBER, "ID", "Only this Flow-ID", .param = "flow_id"},  \
		{"last", OPTION_NUMBER, "N", "How many blocks to ask a router for (64)", \
		 .param = "last"})

static int print_flows(struct ctl *ctl, struct json_span report)
{
	struct grid grid = {.columns = COLUMNS({">FLOW", "flow_id"}, {"POINT", "point"},
					       {">BLOCK", "block"}, {">PERIOD-MS", "period_ms"},
					       {">PACKETS", "packets"}, {"COMPLETE", "complete"},
					       {">SAMPLE-NS", "sample_ns"})};
	uint64_t untracked = 0;

	FIELD_FOREACH (block, report, "blocks")
		grid_add_fields(&grid, block);
	if (!grid.titled)
		puts("No block with a Flow-ID has closed.");
	else if (grid_finish(&grid, &ctl->err) < 0)
		return ctl->err.code;
	FIELD_FOREACH (block, report, "untracked")
		untracked += field_uint(block, "packets");
	if (untracked > 0)
		printf("\nPackets of further flows, for which there was no room: %" PRIu64 "\n",
		       untracked);
	return 0;
}

const struct command command_show_flows = {
	.name = "show flows",
	.summary = "Show the closed blocks of flows with a Flow-ID",
	.details = "With --json, the output can be saved for 'measure'.",
	.options = FLOW_OPTIONS,
	.run = query_run,
	.context = &(struct query){"flows.report", print_flows},
};

static int ask_router(struct ctl *ctl, const char *path, struct json_span *text)
{
	int timeout_ms = ctl->client.timeout_ms;

	client_close(&ctl->client);

	int rc = client_open(&ctl->client, path, timeout_ms, &ctl->err);

	if (rc < 0)
		return rc;
	ctl_begin_params(ctl);
	return ctl_call(ctl, "flows.report", text);
}

static int load_report(struct ctl *ctl, const char *path, struct flows_report *report)
{
	struct buffer storage = {0};
	struct json_span text;
	struct stat status;
	int rc = stat(path, &status) == 0 && S_ISSOCK(status.st_mode)
			 ? ask_router(ctl, path, &text)
			 : json_load_file(path, DOCUMENT_SIZE_MAX, &storage, &text, &ctl->err);

	if (rc == 0)
		rc = flows_report_parse(text, report, &ctl->err);
	if (rc < 0)
		ctl->subject = path;
	buffer_free(&storage);
	return rc;
}

/* The operand is split at its commas in place, because an error keeps a pointer to the file's name.
 */
static int load_stage(struct ctl *ctl, char *operand, struct stage *stage)
{
	size_t count = 1;
	struct stat status;
	const char *separators = stat(operand, &status) == 0 ? "" : ",";

	for (const char *c = operand; *c != '\0'; c++)
		count += *c == ',';
	stage->reports = calloc(count, sizeof(*stage->reports));
	if (stage->reports == NULL)
		return error_no_memory(&ctl->err);
	for (const char *path; (path = strsep(&operand, separators)) != NULL;) {
		if (*path == '\0')
			return ctl_usage(ctl, "a stage has an empty path");
		if (load_report(ctl, path, &stage->reports[stage->report_count++]) < 0)
			return ctl->err.code;
	}
	return 0;
}

static void free_stage(struct stage *stage)
{
	for (size_t i = 0; i < stage->report_count; i++)
		flows_report_free(&stage->reports[i]);
	free(stage->reports);
}

static void write_routers(struct json_writer *w, const char *key, const struct stage *stage)
{
	json_begin_array(w, key);
	for (size_t i = 0; i < stage->report_count; i++)
		json_write_string(w, NULL, stage->reports[i].router);
	json_end_array(w);
}

static void write_loss(struct json_writer *w, uint64_t sent, uint64_t received)
{
	json_write_uint(w, "sent", sent);
	json_write_uint(w, "received", received);
	json_write_int(w, "lost", (int64_t)(sent - received));
}

static void write_delay(struct json_writer *w, const struct hop *hop)
{
	if (hop->delay_count == 0) {
		json_write_null(w, "delay_ns");
		return;
	}
	json_begin_object(w, "delay_ns");
	json_write_uint(w, "samples", hop->delay_count);
	json_write_int(w, "min", hop->delay_min_ns);
	json_write_int(w, "mean", hop->delay_mean_ns);
	json_write_int(w, "max", hop->delay_max_ns);
	json_end_object(w);
}

static void write_hop(void *context, const struct hop *hop)
{
	struct json_writer *w = context;

	json_begin_object(w, NULL);
	json_write_uint(w, "flow_id", hop->flow_id);
	write_routers(w, "from", hop->from);
	write_routers(w, "to", hop->to);
	write_loss(w, hop->sent, hop->received);
	write_delay(w, hop);
	json_write_uint(w, "skipped_blocks", hop->skipped_blocks);
	json_begin_array(w, "blocks");
	for (const struct hop_block *b = hop->blocks; b < hop->blocks + hop->block_count; b++) {
		json_begin_object(w, NULL);
		json_write_uint(w, "block", b->start_ms / b->period_ms);
		json_write_uint(w, "period_ms", b->period_ms);
		write_loss(w, b->sent, b->received);
		if (b->has_delay)
			json_write_int(w, "delay_ns", b->delay_ns);
		else
			json_write_null(w, "delay_ns");
		json_end_object(w);
	}
	json_end_array(w);
	json_end_object(w);
}

static void add_routers(struct grid *grid, const struct stage *stage)
{
	struct buffer names = {0};
	char name[TEXT_ESCAPED_SIZE(NAME_LENGTH_MAX)];

	for (size_t i = 0; i < stage->report_count; i++)
		buffer_printf(&names, "%s%s", i > 0 ? "," : "",
			      text_escape(name, sizeof(name), stage->reports[i].router));
	grid_add(grid, "%s", names.data != NULL ? names.data : "-");
	buffer_free(&names);
}

static void add_hop(void *context, const struct hop *hop)
{
	const int64_t delays_ns[] = {hop->delay_min_ns, hop->delay_mean_ns, hop->delay_max_ns};
	int64_t lost = (int64_t)(hop->sent - hop->received);
	struct grid *grid = context;

	grid_add(grid, "%" PRIu32, hop->flow_id);
	add_routers(grid, hop->from);
	add_routers(grid, hop->to);
	grid_add(grid, "%zu", hop->block_count);
	grid_add(grid, "%" PRIu64, hop->sent);
	grid_add(grid, "%" PRId64, lost);
	grid_add(grid, "%.3f", hop->sent > 0 ? 100.0 * (double)lost / (double)hop->sent : 0);
	for (size_t i = 0; i < ARRAY_SIZE(delays_ns); i++) {
		if (hop->delay_count > 0)
			grid_add(grid, "%.1f", (double)delays_ns[i] / NS_PER_US);
		else
			grid_add(grid, "-");
	}
	grid_add(grid, "%zu", hop->skipped_blocks);
}

static int print_hops_json(struct ctl *ctl, const struct survey *survey)
{
	struct buffer json = {0};
	struct json_writer w = {.out = &json};

	json_begin_object(&w, NULL);
	json_begin_array(&w, "hops");
	if (flows_join(survey, write_hop, &w) < 0)
		json.failed = true;
	json_end_array(&w);
	json_end_object(&w);
	return ctl_print_buffer(ctl, &json);
}

static int print_hops(struct ctl *ctl, const struct survey *survey)
{
	struct grid grid = {.columns =
				    COLUMNS({.title = ">FLOW"}, {.title = "FROM"}, {.title = "TO"},
					    {.title = ">BLOCKS"}, {.title = ">SENT"},
					    {.title = ">LOST"}, {.title = ">LOST-%"},
					    {.title = ">MIN-US"}, {.title = ">MEAN-US"},
					    {.title = ">MAX-US"}, {.title = ">SKIPPED"})};

	if (flows_join(survey, add_hop, &grid) < 0)
		return error_no_memory(&ctl->err);
	if (grid.titled)
		return grid_finish(&grid, &ctl->err);
	puts("No flow crosses a hop between these routers in a closed block.");
	return 0;
}

static int run_measure(struct ctl *ctl)
{
	struct stage stages[OPERANDS_MAX] = {0};
	uint64_t only_flow_id = 0;
	int rc = ctl_number(ctl, "flow", LABEL_UNRESERVED_MIN, LABEL_MAX, &only_flow_id);
	struct survey survey = {.stages = stages, .only_flow_id = only_flow_id};

	for (size_t i = 0; rc == 0 && i < OPERANDS_MAX && ctl->operands[i] != NULL; i++)
		rc = load_stage(ctl, (char *)ctl->operands[i], &stages[survey.stage_count++]);
	if (rc == 0)
		rc = ctl->json ? print_hops_json(ctl, &survey) : print_hops(ctl, &survey);
	for (size_t i = 0; i < survey.stage_count; i++)
		free_stage(&stages[i]);
	return rc;
}

const struct command command_measure = {
	.name = "measure",
	.operands = "STAGE STAGE...",
	.summary = "Show loss and one-way delay for each Flow-ID and hop",
	.details =
		"Give the routers in the order of the path. Each is a control socket, or a file from\n"
		"'--json show flows' or 'elsrd --replay'. Join those of an ECMP stage with commas.",
	.options = FLOW_OPTIONS,
	.run = run_measure,
};
