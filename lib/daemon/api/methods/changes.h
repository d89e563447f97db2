/* Reading and changing the configuration. */
#pragma once

#include "daemon/api/methods/call.h"

method_function method_config_get;
method_function method_config_replace;
method_function method_config_patch;
method_function method_config_preview;

/*
 * Write the rest of the result of the session's pending change, once every worker uses it or one
 * has stalled. False while it is too early.
 */
bool change_settle(struct session *session, struct json_writer *w);

/*
 * Replace the static source with the file at `path`, and log the outcome and the warnings. A bad
 * file changes nothing. The caller sees to router_reclaim(), as for its own changes.
 */
int config_reload(struct router *router, const char *path);
