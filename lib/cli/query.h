/* A query is a command that makes one call to the daemon and prints the result. */
#pragma once

#include "cli/command.h"
#include "cli/grid.h"

struct query {
	const char *method;
	int (*print)(struct ctl *ctl, struct json_span result); /* without --json */
};

/* The `run` of a command whose `context` is a struct query. */
int query_run(struct ctl *ctl);
