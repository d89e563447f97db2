/* The SR Policy segments that name a prefix or an adjacency: types C to H of RFC 9831. */
#pragma once

#include "feed/lsdb/advert.h"

#define BGP_SEGMENT_VERIFY 0x80

bool bgp_segment_is_named(unsigned int type);

/* Append the segment in this sub-TLV to `list`. Returns why the list is invalid, or NULL. */
const char *bgp_named_segment_read(struct cursor value, struct policy_list *list);
