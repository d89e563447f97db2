#pragma once

#include "control/method.h"

method_function method_packet_trace;
