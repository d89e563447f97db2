/*
 * Lists a table a page at a time, in the order of its keys. The cursor is a key, so it survives
 * changes between pages. The first page, and the first after a change, cost one pass over the
 * table.
 */
#pragma once

#include "base/vector.h"
#include "daemon/api/methods/call.h"

#define PAGE_PARAMS "key", "source", "after", "limit"

/* A row that is listed with the table but is not one of its entries, such as a binding SID. */
struct implied_row {
	struct key key;
	const void *entry;
	const char *source;
};

struct implied_rows {
	struct implied_row *items;
	size_t count;
	size_t capacity;
};

struct listing {
	enum table table;
	const char *member; /* of the result; the table's name if NULL */
	struct key only;    /* if set, list only this key */

	struct implied_rows implied;

	/* May be NULL. */
	bool (*matches)(const void *filter, struct key key, const void *entry);
	const void *filter;

	/* Writes the members of one row. Returns 0 or -ENOMEM. */
	int (*write)(struct call *call, struct key key, const void *entry);

	/* In place of `write`, for rows that need what was worked out for the whole page. */
	int (*write_in_context)(struct call *call, const void *context, struct key key,
				const void *entry);
	const void *context;
};

/* Reads PAGE_PARAMS, and writes the rows, `total`, and the `next` value for `after` or null. */
int page_write(struct call *call, const struct listing *listing);
