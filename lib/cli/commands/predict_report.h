/* A prediction as tables or as JSON. */
#pragma once

#include "cli/command.h"
#include "rib/predict/demands.h"

/* At most `top` links and `top` blind forks, the busiest first. */
int predict_print_tables(const struct prediction *prediction, size_t top, struct error *err);
int predict_print_json(struct ctl *ctl, const struct demands *demands);
