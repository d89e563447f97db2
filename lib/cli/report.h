/* Commands that make one call and show its result. */
#pragma once

#include "cli/command.h"
#include "cli/grid.h"

struct report {
	const char *method;
	int (*print)(struct ctl *ctl, struct json_span result); /* for people */
};

/* The `run` of a command whose `context` is a struct report. */
int report_run(struct ctl *ctl);
