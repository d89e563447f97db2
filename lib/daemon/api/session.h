/* What the methods know of one client. */
#pragma once

#include "daemon/api/server.h"

/* A change that is published, and whose reply waits for the workers. */
struct pending_change {
	bool waiting;
	uint64_t grace;
	uint64_t deadline_ns;
	struct warnings warnings;
};

struct session {
	struct control *control;
	bool gone;		    /* it has hung up; what it sent is still carried out */
	unsigned int subscriptions; /* a bit for each enum event_kind */
	struct recording *recording;
	struct pending_change change;
};
