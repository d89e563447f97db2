/* Reading and changing the configuration. */
#pragma once

#include "daemon/api/method.h"

method_function method_config_get;
method_function method_config_replace;
method_function method_config_patch;
method_function method_config_preview;

/*
 * Write the rest of the result of the session's pending change, once every worker uses it or one
 * has stalled. False while it is too early.
 */
bool change_settle(struct session *session, struct json_writer *w);
