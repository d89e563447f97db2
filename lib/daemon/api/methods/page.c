#include "daemon/api/methods/page.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "rib/model/route_key.h"

#define LIMIT_DEFAULT 1000
#define LIMIT_MAX 100000
#define ROWS_SIZE_MAX ((size_t)32 << 20)

struct row {
	struct key key;
	const void *entry;
	const char *source; /* NULL: look it up in the model */
};

union key_storage {
	uint32_t number;
	struct route_key route;
};

/* Keeps the first `limit` rows of those offered, by sorting whenever it holds twice as many. */
struct page {
	const struct listing *listing;
	const struct model *model;
	const char *source;
	struct key after;
	struct key cutoff; /* once set, no key beyond it can be on the page */
	size_t limit;
	size_t total;	  /* rows that match the filters */
	size_t remaining; /* those of them that come after `after` */
	size_t count;
	struct row *rows;
};

static bool has_number_keys(enum table table)
{
	return table == TABLE_LABELS || table == TABLE_SLICES || table == TABLE_FLOWS;
}

static int compare_rows(const void *a, const void *b, void *page)
{
	return table_key_compare(((const struct page *)page)->listing->table,
				 ((const struct row *)a)->key, ((const struct row *)b)->key);
}

static void keep_first(struct page *page)
{
	qsort_r(page->rows, page->count, sizeof(*page->rows), compare_rows, page);
	if (page->count >= page->limit) {
		page->count = page->limit;
		page->cutoff = page->rows[page->count - 1].key;
	}
}

static const char *source_of(const struct page *page, const struct row *row)
{
	return row->source != NULL ? row->source
				   : model_source_of(page->model, page->listing->table, row->key);
}

static void offer_row(struct page *page, struct row row)
{
	const struct listing *listing = page->listing;
	struct key key = row.key;

	if ((listing->matches != NULL && !listing->matches(listing->filter, key, row.entry)) ||
	    (page->source != NULL && strcmp(source_of(page, &row), page->source) != 0))
		return;
	page->total++;
	if (page->after.bytes != NULL && table_key_compare(listing->table, key, page->after) <= 0)
		return;
	page->remaining++;
	if (page->cutoff.bytes != NULL && table_key_compare(listing->table, key, page->cutoff) > 0)
		return;
	page->rows[page->count++] = row;
	if (page->count == 2 * page->limit)
		keep_first(page);
}

static void offer(void *page, struct key key, const void *entry)
{
	offer_row(page, (struct row){.key = key, .entry = entry});
}

static struct key read_key(enum table table, struct json_value value, union key_storage *storage)
{
	if (!json_present(value))
		return (struct key){0};
	if (has_number_keys(table)) {
		storage->number = json_read_uint(value, 0, LABEL_MAX, 0);
		return KEY_OF(storage->number);
	}
	if (table == TABLE_ROUTES) {
		struct key key = {0};

		route_key_parse(&value, json_read_string(value, ""), &storage->route, &key);
		return key;
	}

	const char *name = json_read_string(value, "");

	return KEY_OF_NAME(name);
}

static void write_next(enum table table, struct key last, struct json_writer *w)
{
	char text[KEY_TEXT_SIZE];
	uint32_t number;

	if (has_number_keys(table)) {
		memcpy(&number, last.bytes, sizeof(number));
		json_write_uint(w, "next", number);
	} else {
		json_write_string(w, "next", table_key_format(table, last, text));
	}
}

static int write_row(struct call *call, const struct listing *listing, const struct row *row)
{
	if (listing->write != NULL)
		return listing->write(call, row->key, row->entry);
	return listing->write_in_context(call, listing->context, row->key, row->entry);
}

static int write_rows(struct call *call, const struct page *page)
{
	const struct listing *listing = page->listing;
	struct json_writer *w = call->w;
	size_t size_max = w->out->size + ROWS_SIZE_MAX;
	size_t written = 0;

	json_begin_array(w, listing->member != NULL ? listing->member : table_name(listing->table));
	for (; written < page->count && w->out->size < size_max; written++) {
		const struct row *row = &page->rows[written];

		json_begin_object(w, NULL);
		if (write_row(call, listing, row) < 0)
			return error_no_memory(call->err);
		json_write_string(w, "source", source_of(page, row));
		json_end_object(w);
	}
	json_end_array(w);
	json_write_uint(w, "total", page->total);
	if (written > 0 && written < page->remaining)
		write_next(listing->table, page->rows[written - 1].key, w);
	else
		json_write_null(w, "next");
	json_write_uint(w, "generation", router_generation(call->router));
	return 0;
}

int page_write(struct call *call, const struct listing *listing)
{
	union key_storage only_storage;
	union key_storage after_storage;
	struct key only =
		listing->only.bytes != NULL
			? listing->only
			: read_key(listing->table, call_param(call, "key"), &only_storage);
	struct page page = {
		.listing = listing,
		.model = router_model(call->router),
		.source = json_read_string(call_param(call, "source"), NULL),
		.after = read_key(listing->table, call_param(call, "after"), &after_storage),
		.limit = json_read_uint(call_param(call, "limit"), 1, LIMIT_MAX, LIMIT_DEFAULT),
	};

	if (call_status(call) < 0)
		return call_status(call);
	page.rows = malloc(2 * page.limit * sizeof(*page.rows));
	if (page.rows == NULL)
		return error_no_memory(call->err);
	if (only.bytes == NULL) {
		model_visit(page.model, listing->table, offer, &page);
	} else {
		const void *entry = model_find(page.model, listing->table, only);

		if (entry != NULL)
			offer(&page, only, entry);
	}
	VECTOR_FOREACH (row, listing->implied) {
		if (only.bytes == NULL || table_key_compare(listing->table, row->key, only) == 0)
			offer_row(&page, (struct row){row->key, row->entry, row->source});
	}
	keep_first(&page);

	int rc = write_rows(call, &page);

	free(page.rows);
	return rc;
}
