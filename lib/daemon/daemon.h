#pragma once

#include "daemon/options.h"

/* Start the router, run it until it is told to stop or its input ends, and log what goes wrong. */
int daemon_run(const struct options *options);
