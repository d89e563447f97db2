/* One probe of `ping` or `traceroute`. The reply waits for the probe's answer. */
#pragma once

#include "daemon/api/methods/call.h"

#define PING_PARAMS                                                                           \
	"address", "vrf", "policy", "flow", "port", "source", "ttl", "size", "dont_fragment", \
		"dscp", "timeout_ms"

/* Starts on the main thread. */
method_function method_ping_send;
