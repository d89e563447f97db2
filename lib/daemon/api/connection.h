/*
 * The clients of the socket. None can hold up another: no call here blocks, each client is served
 * for a moment at a time, and what it can make the daemon hold is bounded.
 */
#pragma once

#include "daemon/api/server.h"

/* Takes `fd`. */
void connection_open(struct control *control, int fd);
void connections_close(struct control *control);

/* The union of all subscriptions. */
unsigned int connections_subscriptions(const struct control *control);

/* Queue a line for each client that has one of `subscriptions`. No method runs during the call. */
void connections_notify(struct control *control, unsigned int subscriptions,
			const struct buffer *line);
