/* Notifications to the clients that asked for them. */
#pragma once

#include "daemon/api/server.h"

void events_start(struct api *api);
void events_follow_bfd(struct api *api); /* once the context has its slow path */
void events_stop(struct api *api);
