#include "cli/commands.h"
#include "cli/query.h"

static int print_slices(struct ctl *ctl, struct json_span result)
{
	struct grid grid = {
		.columns = COLUMNS({">SLID", "slid"}, {"PORT", "port"}, {">RATE-BPS", "rate_bps"},
				   {"BORROW", "borrow"}, {">TX-PACKETS", "tx_packets"},
				   {">TX-BYTES", "tx_bytes"}, {">QUEUED", "queued_packets"},
				   {">DROPPED", "dropped_packets"})};

	FIELD_FOREACH (row, result, "slices")
		grid_add_fields(&grid, row);
	if (!grid.titled)
		puts("No slice has a rate or has had traffic.");
	else if (grid_finish(&grid, &ctl->err) < 0)
		return ctl->err.code;
	printf("\nForwarded unsliced, with an unknown SLID: %s\n",
	       FIELD_TEXT(result, "unknown_slice"));
	return 0;
}

const struct command command_show_slices = {
	.name = "show slices",
	.summary = "Show the rate and traffic of each slice on each port",
	.options = OPTIONS({"slid", OPTION_NUMBER, "N", "Only this slice", .param = "slid"}),
	.run = query_run,
	.context = &(struct query){"slices.list", print_slices},
};
