#pragma once

#include <stdint.h>

struct traffic {
	uint64_t packets;
	uint64_t bytes;
};

static inline void traffic_count(struct traffic *counter, uint64_t frame_size)
{
	counter->packets++;
	counter->bytes += frame_size;
}
