/* The path attributes of routes that this router originates, in any family. */
#pragma once

#include "feed/proto/bgp/update.h"

/* End it with bgp_end_length(). */
size_t bgp_begin_attribute(struct buffer *out, uint8_t flags, enum bgp_attribute type);

/* ORIGIN, AS_PATH and, within the AS, LOCAL_PREF: RFC 4271 section 5.1. */
void bgp_put_own_attributes(struct buffer *out, const struct bgp_sender *peer);
