/* Notifications to the clients that asked for them. */
#pragma once

#include "daemon/api/server.h"

void events_start(struct api *api);
void events_stop(struct api *api);
