/* The OSPFv2 (RFC 2328) and OSPFv3 (RFC 5340) speakers. instance.h describes their parts. */
#pragma once

#include "feed/speaker/protocol.h"

extern const struct protocol_class ospfv2_class, ospfv3_class;
