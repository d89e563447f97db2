/* IS-IS as this router speaks it. instance.h describes its parts. */
#pragma once

#include "feed/speaker/protocol.h"

extern const struct protocol_class isis_class;
