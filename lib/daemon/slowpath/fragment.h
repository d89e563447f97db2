/* Cuts an IP packet into fragments, one at a time (RFC 791, RFC 3032 sections 3.4 and 3.5). */
#pragma once

#include "daemon/slowpath/packet.h"

struct fragmenter {
	const struct parsed_packet *packet;
	size_t size_max;
	size_t done;

	/* The fragment that fragmenter_next() has made. */
	uint8_t header[IPV6_MTU_MIN];
	size_t header_size;
	const uint8_t *data;
	size_t data_size;
};

/* False if the packet may not be fragmented, or cannot be to `size_max` bytes. */
bool fragmenter_start(struct fragmenter *fragmenter, const struct parsed_packet *packet,
		      size_t size_max);

/* False after the last. */
bool fragmenter_next(struct fragmenter *fragmenter);
