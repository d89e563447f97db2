/*
 * Output in aligned columns. Cells are added row by row:
 *
 *	struct grid grid = {.columns = COLUMNS({"PORT", "name"}, {">PACKETS", "packets"})};
 *
 *	FIELD_FOREACH (row, result, "ports")
 *		grid_add_fields(&grid, row);
 *	return grid_finish(&grid, &ctl->err);
 */
#pragma once

#include "cli/fields.h"

#define GRID_COLUMNS_MAX 20

struct column {
	/* After a '>' if it is aligned to the right; after a '?' if it is left out while it is
	 * empty. */
	const char *title;
	const char *key; /* for grid_add_fields(); NULL if the cell is added by hand */
};

#define COLUMNS(...) ((const struct column[]){__VA_ARGS__, {0}})

#define DESCRIPTION_COLUMN                    \
	{                                     \
		"?DESCRIPTION", "description" \
	}

struct grid {
	const struct column *columns;

	struct buffer cells; /* each ends in a NUL */
	size_t column;	     /* of the next cell */
	size_t widths[GRID_COLUMNS_MAX];
	bool filled[GRID_COLUMNS_MAX]; /* some cell is neither empty nor a dash */
	bool titled;
};

/* The text must be safe for a terminal, as that of FIELD_TEXT() is. */
PRINTF_LIKE(2, 3) void grid_add(struct grid *grid, const char *format, ...);

/* Add cells from `row` up to the end of the row, or to the next column that has no key. */
void grid_add_fields(struct grid *grid, struct json_span row);

/* As "12.3%", or "-" if `whole` is 0. */
void grid_add_share(struct grid *grid, double part, double whole);

/* Leave cells empty up to `column`, or if that is 0 to the end of the row. */
void grid_skip_to(struct grid *grid, size_t column);

/* Print the rows so far, so that a long listing need not be held; columns only ever widen. */
void grid_flush(struct grid *grid);

/* Print the rest, and free. */
int grid_finish(struct grid *grid, struct error *err);
