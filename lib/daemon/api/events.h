/* Notifications to the clients that asked for them. */
#pragma once

#include "daemon/api/method.h"

void events_start(struct control *control);
void events_stop(struct control *control);

method_function method_events_subscribe;
