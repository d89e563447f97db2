/*
 * Warnings about shortfalls: a pair, slice or Flow-ID that a stack should carry and does not, or
 * that a reader cannot read.
 */
#pragma once

#include "rib/plan/layout.h"

/* Returns 0 or -ENOMEM. */
int shortfall_of_layout(const struct layout *layout);
void shortfall_of_plain_paths(const struct planner *planner);
void shortfall_unknown_node(const struct layout *layout, const char *name);
