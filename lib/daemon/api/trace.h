#pragma once

#include "daemon/api/method.h"

method_function method_packet_trace;
