#include "cli/grid.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <wchar.h>

#define GAP 2

static size_t display_width(const char *text)
{
	size_t width = 0;

	while (*text != '\0') {
		wchar_t character;
		int size = (uint8_t)*text < 0x80 ? 1 : mbtowc(&character, text, MB_CUR_MAX);

		width += size > 1 ? MAX(wcwidth(character), 0) : 1;
		text += MAX(size, 1);
	}
	return width;
}

static void add_text(struct grid *grid, const char *text)
{
	grid->widths[grid->column] = MAX(grid->widths[grid->column], display_width(text));
	grid->filled[grid->column] |= grid->titled && text[0] != '\0' && strcmp(text, "-") != 0;
	buffer_append(&grid->cells, text, strlen(text) + 1);
	if (grid->columns[++grid->column].title == NULL)
		grid->column = 0;
}

static void add_titles(struct grid *grid)
{
	for (const struct column *c = grid->columns; !grid->titled && c->title != NULL; c++)
		add_text(grid, c->title + (c->title[0] == '>' || c->title[0] == '?'));
	grid->titled = true;
}

void grid_add(struct grid *grid, const char *format, ...)
{
	char text[FIELD_SIZE];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	add_titles(grid);
	add_text(grid, text);
}

void grid_add_fields(struct grid *grid, struct json_span row)
{
	char text[FIELD_SIZE];

	add_titles(grid);
	while (grid->columns[grid->column].key != NULL) {
		add_text(grid, value_text(field(row, grid->columns[grid->column].key), text));
		if (grid->column == 0)
			break;
	}
}

void grid_add_share(struct grid *grid, double part, double whole)
{
	if (whole > 0)
		grid_add(grid, "%.1f%%", 100 * part / whole);
	else
		grid_add(grid, "-");
}

void grid_skip_to(struct grid *grid, size_t column)
{
	while (grid->column != column)
		add_text(grid, "");
}

/* Padding is written only before a cell with text, so that no line ends in spaces. */
static const char *print_row(const struct grid *grid, const char *cell)
{
	size_t owed = 0;

	for (size_t i = 0; grid->columns[i].title != NULL; i++, cell += strlen(cell) + 1) {
		if (grid->columns[i].title[0] == '?' && !grid->filled[i])
			continue;

		size_t padding = grid->widths[i] - display_width(cell);
		size_t before = grid->columns[i].title[0] == '>' ? padding : 0;

		owed += before;
		if (cell[0] != '\0') {
			printf("%*s%s", (int)owed, "", cell);
			owed = 0;
		}
		owed += padding - before + GAP;
	}
	putchar('\n');
	return cell;
}

void grid_flush(struct grid *grid)
{
	add_titles(grid);
	grid_skip_to(grid, 0);
	if (grid->cells.failed || grid->cells.size == 0)
		return;
	for (const char *cell = grid->cells.data; cell < grid->cells.data + grid->cells.size;)
		cell = print_row(grid, cell);
	buffer_consume(&grid->cells, grid->cells.size);
}

int grid_finish(struct grid *grid, struct error *err)
{
	grid_flush(grid);

	bool failed = grid->cells.failed;

	buffer_free(&grid->cells);
	return failed ? error_no_memory(err) : 0;
}
