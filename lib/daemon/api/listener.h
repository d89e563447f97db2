/* The socket file, and the clients that arrive on it. */
#pragma once

#include <sys/stat.h>

#include "base/loop.h"
#include "rpc/protocol.h"

struct listener {
	/* Takes `fd`, which does not block. */
	void (*accepted)(struct listener *listener, int fd);

	struct loop *loop;
	struct loop_watch watch;
	struct loop_timer resume;
	struct sockaddr_un address;
	struct stat file;
};

/* The caller has set `accepted`. Nothing is left behind after a failure. */
int listener_open(struct listener *listener, struct loop *loop, const char *path,
		  struct error *err);
void listener_close(struct listener *listener);
