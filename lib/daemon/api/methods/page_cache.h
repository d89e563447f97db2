/*
 * The sorted rows of the listing that a client is paging through, so that all of its pages together
 * cost one pass and one sort. There is one for the daemon, and it belongs to the compiler thread.
 */
#pragma once

#include "base/vector.h"
#include "rib/model/model.h"

struct page_row {
	struct key key;
	const void *entry;
	const char *source; /* NULL: look it up in the model */
};

/* It starts as `{0}`, and ends with free(rows.items). */
struct page_cache {
	uint64_t query; /* a digest of the listing, its filters, and the model's edit count */
	bool is_filled;
	VECTOR(struct page_row) rows;
};
