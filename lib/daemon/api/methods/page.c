#include "daemon/api/methods/page.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/digest.h"
#include "rib/model/route_key.h"

#define LIMIT_DEFAULT 1000
#define LIMIT_MAX 100000
#define ROWS_SIZE_MAX ((size_t)32 << 20)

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
	struct page_row *rows;
	struct page_cache *filling; /* if set, every row that matches goes there instead */
	bool failed;
};

static bool has_number_keys(enum table table)
{
	return table == TABLE_LABELS || table == TABLE_SLICES || table == TABLE_FLOWS;
}

static int compare_rows(const void *a, const void *b, void *page)
{
	return table_key_compare(((const struct page *)page)->listing->table,
				 ((const struct page_row *)a)->key,
				 ((const struct page_row *)b)->key);
}

static void keep_first(struct page *page)
{
	qsort_r(page->rows, page->count, sizeof(*page->rows), compare_rows, page);
	if (page->count >= page->limit) {
		page->count = page->limit;
		page->cutoff = page->rows[page->count - 1].key;
	}
}

static const char *source_of(const struct page *page, const struct page_row *row)
{
	return row->source != NULL ? row->source
				   : model_source_of(page->model, page->listing->table, row->key);
}

static void offer_row(struct page *page, struct page_row row)
{
	const struct listing *listing = page->listing;
	struct key key = row.key;

	if ((listing->matches != NULL && !listing->matches(listing->filter, key, row.entry)) ||
	    (page->source != NULL && strcmp(source_of(page, &row), page->source) != 0))
		return;
	if (page->filling != NULL) {
		page->failed |= !VECTOR_APPEND(page->filling->rows, row);
		return;
	}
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
	offer_row(page, (struct page_row){.key = key, .entry = entry});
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

static int write_row(struct call *call, const struct listing *listing, const struct page_row *row)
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
		const struct page_row *row = &page->rows[written];

		json_begin_object(w, NULL);
		if (write_row(call, listing, row) < 0)
			return error_no_memory(call->err);
		json_write_string(w, "source", source_of(page, row));
		model_write_description(page->model, listing->table, row->key, w);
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

static void offer_all(struct page *page, struct key only)
{
	const struct listing *listing = page->listing;

	if (only.bytes == NULL) {
		model_visit(page->model, listing->table, offer, page);
	} else {
		const void *entry = model_find(page->model, listing->table, only);

		if (entry != NULL)
			offer(page, only, entry);
	}
	VECTOR_FOREACH (row, listing->implied) {
		if (only.bytes == NULL || table_key_compare(listing->table, row->key, only) == 0)
			offer_row(page, (struct page_row){row->key, row->entry, row->source});
	}
}

/* --- The cache --- */

static uint64_t digest_of_query(const struct call *call, const struct page *page)
{
	const struct listing *listing = page->listing;
	uint64_t digest = digest_word(model_edit_count(page->model), listing->table);

	digest = digest_string(digest, listing->member != NULL ? listing->member : "");
	JSON_FOREACH (param, &call->params)
		if (strcmp(param.key, "after") != 0 && cJSON_IsString(param.item))
			digest = digest_string(digest_string(digest, param.key),
					       param.item->valuestring);
		else if (strcmp(param.key, "after") != 0 && strcmp(param.key, "limit") != 0)
			digest = digest_word(digest_string(digest, param.key),
					     param.item->type ^ (uint64_t)param.item->valueint
									<< 32);
	return digest;
}

static void reset_cache(struct page_cache *cache, uint64_t query)
{
	free(cache->rows.items);
	*cache = (struct page_cache){.query = query};
}

static bool fill_cache(struct page_cache *cache, struct page *page)
{
	page->filling = cache;
	offer_all(page, (struct key){0});
	page->filling = NULL;
	if (page->failed || cache->rows.count == 0) {
		reset_cache(cache, 0);
		return false;
	}
	qsort_r(cache->rows.items, cache->rows.count, sizeof(struct page_row), compare_rows, page);
	return cache->is_filled = true;
}

static size_t first_after(const struct page_cache *cache, const struct page *page)
{
	size_t low = 0;

	for (size_t high = cache->rows.count; low < high;) {
		size_t middle = low + (high - low) / 2;

		if (table_key_compare(page->listing->table, cache->rows.items[middle].key,
				      page->after) <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* Sorting costs several passes, so it starts only at a second page with no edit since the first. */
static bool take_from_cache(struct call *call, struct page *page)
{
	struct page_cache *cache = &call->session->context->pages;
	uint64_t query = digest_of_query(call, page);

	if (query != cache->query) {
		reset_cache(cache, query);
		return false;
	}
	if (page->after.bytes == NULL || (!cache->is_filled && !fill_cache(cache, page)))
		return false;

	size_t first = first_after(cache, page);

	page->total = cache->rows.count;
	page->remaining = page->total - first;
	page->count = MIN(page->remaining, page->limit);
	memcpy(page->rows, cache->rows.items + first, page->count * sizeof(*page->rows));
	if (page->count == page->remaining)
		reset_cache(cache, 0);
	return true;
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
	if (only.bytes != NULL || !take_from_cache(call, &page)) {
		offer_all(&page, only);
		keep_first(&page);
	}

	int rc = write_rows(call, &page);

	free(page.rows);
	return rc;
}
