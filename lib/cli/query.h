/* Commands that make one call and show its result. */
#pragma once

#include "cli/command.h"
#include "cli/grid.h"

struct query {
	const char *method;
	int (*print)(struct ctl *ctl, struct json_span result); /* for people */
};

/* The `run` of a command whose `context` is a struct query. */
int query_run(struct ctl *ctl);
