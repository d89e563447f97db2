/* The kinds of event, and the method by which a client chooses among them. */
#pragma once

#include "daemon/api/methods/call.h"

enum event_kind {
	EVENT_GENERATION,
	EVENT_POLICY,
	EVENT_LINK,
	EVENT_BFD,
	EVENT_KIND_COUNT,
};

extern const char *const event_names[];

method_function method_events_subscribe;
