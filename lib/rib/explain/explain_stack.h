#pragma once

#include "rib/plan/layout.h"

/* Write the members "stack", "entries", "segments", "served" and "unserved". 0 or -ENOMEM. */
int explain_stack(const struct layout *layout, struct json_writer *w);
