/* The packets of a burst that wait for one stage. A packet is known by its place in the burst. */
#pragma once

#include <assert.h>
#include <limits.h>
#include <stdbool.h>
#include <sys/param.h>

#include <rte_common.h>

#include "snapshot/simd.h"

#define BURST_MAX 256
static_assert(BURST_MAX - 1 <= UINT8_MAX, "a place fits in a byte");

struct worklist {
	size_t count;
	uint8_t packets[BURST_MAX];
};

/* Over the packets that the list holds when the loop starts. */
#define WORKLIST_FOREACH(packet, list)                         \
	for (size_t next_ = 0, count_ = (list)->count, packet; \
	     next_ < count_ && ((packet) = (list)->packets[next_], true); next_++)

static inline void worklist_add(struct worklist *list, size_t packet)
{
	list->packets[list->count++] = packet;
}

/* Put the packets back in the order that they came. */
void worklist_sort(struct worklist *list);

/* For each value of a byte: the numbers of its set bits in rising order, a byte for each. */
extern uint64_t set_bit_numbers[UINT8_MAX + 1];

/*
 * Add packet `first + n` for each bit n of `lanes`, eight at a time. The list holds no packet from
 * `first` on yet, so there is room for all eight.
 */
static __rte_always_inline void worklist_add_lanes(struct worklist *list, size_t first,
						   unsigned int lanes)
{
	const uint64_t in_each_byte = UINT64_MAX / UINT8_MAX;

	if (lanes == 0)
		return;
#pragma GCC unroll 2
	for (size_t lane = 0; lane < SIMD_LANES; lane += CHAR_BIT) {
		const uint8_t bits = lanes >> lane;
		const uint64_t packets = set_bit_numbers[bits] + (first + lane) * in_each_byte;
		const size_t count = list->count;

		memcpy(&list->packets[count], &packets, MIN(sizeof(packets), SIMD_LANES));
		list->count = count + __builtin_popcount(bits);
	}
}
