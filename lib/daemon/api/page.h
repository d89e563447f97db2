/*
 * Lists a table a page at a time, in the order of its keys. A page costs one pass over the table
 * and no sorting of it, and its cursor is a key, so it survives changes between pages.
 */
#pragma once

#include "daemon/api/method.h"

#define PAGE_PARAMS "key", "source", "after", "limit"

/* A row that the table itself does not hold. */
struct implied_row {
	struct key key;
	const void *entry;
	const char *source;
};

struct listing {
	enum table table;
	const char *member; /* of the result; the table's name if NULL */
	struct key only;    /* if set, as the parameter `key` */

	const struct implied_row *implied;
	size_t implied_count;

	/* May be NULL. */
	bool (*matches)(const void *filter, struct key key, const void *entry);
	const void *filter;

	/* Writes the members of one row. Returns 0 or -ENOMEM. */
	int (*write)(struct call *call, struct key key, const void *entry);
};

/* Reads PAGE_PARAMS, and writes the rows, `total`, and the `next` value for `after` or null. */
int page_write(struct call *call, const struct listing *listing);
