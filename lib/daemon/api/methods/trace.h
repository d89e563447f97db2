#pragma once

#include "daemon/api/methods/call.h"

method_function method_packet_trace;
