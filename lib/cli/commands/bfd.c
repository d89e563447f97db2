#include "cli/commands.h"
#include "cli/query.h"

static int print_sessions(struct ctl *ctl, struct json_span result)
{
	struct grid grid = {
		.columns = COLUMNS({"PORT", "port"}, {"ADDRESS", "address"}, {"STATE", "state"},
				   {"REMOTE", "remote_state"}, {">FOR-S", "since_s"},
				   {">TX-MS", "tx_interval_ms"}, {">DETECT-MS", "detection_ms"},
				   {">FAILURES", "failures"}, {"USE", "use"},
				   {"NEXTHOPS", "nexthops"}, {"DIAGNOSTIC", "diagnostic"})};

	FIELD_FOREACH (row, result, "sessions")
		grid_add_fields(&grid, row);
	if (grid.titled)
		return grid_finish(&grid, &ctl->err);
	puts("No next hop has BFD.");
	return 0;
}

const struct command command_show_bfd = {
	.name = "show bfd",
	.summary = "Show the BFD sessions of next hops",
	.details =
		"USE tells what happens to the next hops. They are unused after a session has failed,\n"
		"and avoided while another can serve if nothing else shows that they work.",
	.run = query_run,
	.context = &(struct query){"bfd.list", print_sessions},
};
