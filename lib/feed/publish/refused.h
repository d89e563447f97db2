/* Entries that elsrd has refused. Each is left out until it changes, so that the others get in. */
#pragma once

#include "base/log.h"
#include "feed/export/document.h"

/* Starts as `{0}`. */
struct refused {
	struct document entries;
	struct log_limit limit;
};

/* Move the entry that `err` points at out of `wanted`. False if it points at none of them. */
bool refused_add(struct refused *refused, struct document *wanted, const struct error *err);

/* Remove from `wanted` the entries that are still as they were when elsrd refused them. */
void refused_leave_out(const struct refused *refused, struct document *wanted);
