/* Commands that list a table, which the daemon sends a page at a time. */
#pragma once

#include "cli/command.h"
#include "cli/grid.h"

#define LIMIT_OPTION                                                        \
	{                                                                   \
		"limit", OPTION_NUMBER, "N", .help = "Stop after N entries" \
	}
#define PAGE_OPTIONS                                                                             \
	{"source", OPTION_TEXT, "SOURCE", "Only the entries of this source", .param = "source"}, \
		{"after", OPTION_TEXT, "KEY", .help = "Start after this key"}, LIMIT_OPTION

struct table_listing {
	const char *method;
	const char *member;
	const struct column *columns;
	bool number_keys;

	/* Both may be NULL: the columns' keys then make the row, and the operand is a `key`. */
	void (*add_row)(struct grid *grid, struct json_span row);
	void (*write_operand)(struct json_writer *params, const char *operand);

	/* If set, it makes the row when the operand picks just one, which can then say more. */
	void (*add_only_row)(struct grid *grid, struct json_span row);
};

/* The `run` of a command whose `context` is a struct table_listing. */
int listing_run(struct ctl *ctl);

/* Add a cell with the ranges of the row's `srgb`. */
void listing_add_srgb(struct grid *grid, struct json_span row);
