/*
 * The clients of the socket. No call here blocks, clients are served in turns of a millisecond, and
 * the memory that each can make the daemon hold is bounded.
 */
#pragma once

#include "daemon/api/server.h"

/* Takes `fd`. */
void connection_open(struct api *api, int fd);
void connections_close(struct api *api);

/* The union of all subscriptions. */
unsigned int connections_subscriptions(const struct api *api);

/* Queue a line for each client that has one of `subscriptions`. No method runs during the call. */
void connections_notify(struct api *api, unsigned int subscriptions, const struct buffer *line);
