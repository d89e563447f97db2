/* BGP as the `bgp` section of elsrd's configuration asks for it. */
#pragma once

#include "feed/speaker/protocol.h"

extern const struct protocol_class bgp_protocol;
