/* A packet as its file holds it. Private to lib/capfile. */
#pragma once

#include <stdint.h>
#include <time.h>

struct record {
	int link_type; /* a libpcap DLT_ value */
	const uint8_t *data;
	uint32_t captured_length;
	uint32_t length;
	struct timespec time;
};
