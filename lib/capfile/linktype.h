/* What a record of each link type becomes on Ethernet. Private to lib/capfile. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* An Ethernet header, and the 802.2 LLC header that OSI protocols need. */
#define REWRITE_HEADER_MAX 17

/* Replace the record's first `skip` bytes with `header`. */
struct link_rewrite {
	size_t skip;
	size_t header_length;
	uint8_t header[REWRITE_HEADER_MAX];
};

/* `type` is a libpcap DLT_ value. */
bool link_is_supported(int type);

/* `length` is the record's length on the wire, of which `captured` bytes are at `record`. */
struct link_rewrite link_to_ethernet(int type, const uint8_t *record, size_t captured,
				     size_t length);
