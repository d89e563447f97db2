#include "cli/listing.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/param.h>

#include "base/log.h"
#include "base/text.h"

/* Each page costs the daemon a pass over the table, so ask for the largest pages that it allows. */
#define PAGE_ROWS 100000

struct progress {
	struct grid grid;
	uint64_t limit;
	uint64_t shown;
	struct buffer next; /* the cursor, as JSON; empty before the first page */
};

static int write_key(struct ctl *ctl, const struct table_listing *listing, const char *param,
		     const char *text)
{
	uint64_t number;

	if (text == NULL)
		return 0;
	if (!listing->number_keys)
		json_write_string(&ctl->w, param, text);
	else if (text_to_uint(text, UINT32_MAX, &number))
		json_write_uint(&ctl->w, param, number);
	else
		return ctl_usage(ctl, "\"%s\" is not a number", text);
	return 0;
}

static int fetch_page(struct ctl *ctl, const struct table_listing *listing,
		      const struct progress *progress, struct json_span *page)
{
	struct json_writer *params = ctl_begin_params(ctl);
	const char *operand = ctl->operands[0];

	json_write_uint(params, "limit", MIN(PAGE_ROWS, progress->limit - progress->shown));
	if (operand != NULL && listing->write_operand != NULL)
		listing->write_operand(params, operand);
	else if (write_key(ctl, listing, "key", operand) < 0)
		return ctl->err.code;
	if (progress->next.size > 0)
		json_write_raw(params, "after", progress->next.data, progress->next.size);
	else if (write_key(ctl, listing, "after", ctl_text(ctl, "after", NULL)) < 0)
		return ctl->err.code;
	if (ctl_call(ctl, listing->method, page) < 0)
		return ctl->err.code;
	if (operand != NULL && field_uint(*page, "total") == 0)
		return error_set(&ctl->err, -ENOENT, "nothing in %s matches \"%s\"",
				 listing->member, operand);
	return 0;
}

static void show_page(const struct ctl *ctl, const struct table_listing *listing,
		      struct progress *progress, struct json_span page)
{
	bool is_only_row = listing->add_only_row != NULL && ctl->operands[0] != NULL &&
			   field_uint(page, "total") == 1;

	if (ctl->json && progress->shown == 0)
		printf("{\"%s\":[", listing->member);
	FIELD_FOREACH (row, page, listing->member) {
		if (ctl->json)
			printf("%s%.*s", progress->shown > 0 ? "," : "", (int)row.size, row.text);
		else if (is_only_row)
			listing->add_only_row(&progress->grid, row);
		else if (listing->add_row != NULL)
			listing->add_row(&progress->grid, row);
		else
			grid_add_fields(&progress->grid, row);
		progress->shown++;
	}
	if (!ctl->json)
		grid_flush(&progress->grid);
}

static void show_end(const struct ctl *ctl, const struct progress *progress, struct json_span page)
{
	struct json_span next = field(page, "next");

	if (ctl->json) {
		printf("],\"total\":%" PRIu64 ",\"next\":%.*s,\"generation\":%" PRIu64 "}\n",
		       field_uint(page, "total"), (int)next.size, next.text,
		       field_uint(page, "generation"));
	} else if (!json_span_is_null(next)) {
		fflush(stdout);
		log_info("%" PRIu64 " of %" PRIu64 " shown; go on with --after %s", progress->shown,
			 field_uint(page, "total"), VALUE_TEXT(next));
	}
}

int listing_run(struct ctl *ctl)
{
	const struct table_listing *listing = ctl->command->context;
	struct progress progress = {.grid.columns = listing->columns, .limit = UINT64_MAX};
	struct json_span page = {0};
	int rc = ctl_number(ctl, "limit", 1, UINT32_MAX, &progress.limit);

	while (rc == 0 && (rc = fetch_page(ctl, listing, &progress, &page)) == 0) {
		struct json_span next = field(page, "next");

		show_page(ctl, listing, &progress, page);
		if (json_span_is_null(next) || progress.shown >= progress.limit) {
			show_end(ctl, &progress, page);
			break;
		}
		buffer_free(&progress.next);
		buffer_append(&progress.next, next.text, next.size);
		if (progress.next.failed || progress.grid.cells.failed)
			rc = error_no_memory(&ctl->err);
	}
	if (rc == 0 && !ctl->json)
		rc = grid_finish(&progress.grid, &ctl->err);
	buffer_free(&progress.grid.cells);
	buffer_free(&progress.next);
	return rc;
}

void listing_add_srgb(struct grid *grid, struct json_span row)
{
	struct buffer ranges = {0};

	FIELD_FOREACH (range, row, "srgb")
		buffer_printf(&ranges, "%s%" PRIu64 "-%" PRIu64, ranges.size > 0 ? " " : "",
			      field_uint(range, "first"),
			      field_uint(range, "first") + field_uint(range, "size") - 1);
	grid_add(grid, "%s", ranges.size > 0 ? ranges.data : "-");
	buffer_free(&ranges);
}
