/* Reading and changing the configuration. */
#pragma once

#include "daemon/api/methods/call.h"

method_function method_config_get;
method_function method_config_replace;
method_function method_config_patch;
method_function method_config_merge;
method_function method_config_preview;
method_function method_config_undo;
method_function method_config_confirm;
method_function method_config_history;
