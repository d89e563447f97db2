/* The captures in progress. The workers have a capture hook only while there is one. */
#pragma once

#include "base/loop.h"
#include "daemon/api/methods/recording.h"
#include "daemon/commit/router.h"

#define CAPTURES_MAX 8

struct call;

struct captures {
	struct capture_hook hook;
	struct recording *_Atomic active[CAPTURES_MAX];

	struct router *router;
	struct loop *loop;
	unsigned int active_count;
	unsigned int count; /* the retired ones too */
	struct chain retired;
	struct loop_timer reaper;
};

void captures_start(struct captures *captures, struct router *router, struct loop *loop);

/* After every recording is retired. False if a stalled worker may still touch `captures`. */
bool captures_stop(struct captures *captures);

/* Stop a recording, and free it once no worker can be writing to it. Accepts NULL. */
void captures_retire(struct captures *captures, struct recording *recording);

int method_capture_start(struct call *call);
int method_capture_read(struct call *call);
int method_capture_stop(struct call *call);
