#pragma once

#include "rib/plan/layout.h"

/* Write the members that describe a stack: its entries, segments and forks. 0 or -ENOMEM. */
int explain_stack(const struct layout *layout, struct json_writer *w);
