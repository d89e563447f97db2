#pragma once

#include "daemon/options.h"

/* Run the router until it is told to stop or its input ends. Returns the exit status. */
int daemon_run(const struct daemon_options *options);
