/*
 * Nearly all frames that come back are laid out like an earlier one to the same MAC. Comparing a
 * frame with that one, in the bytes that decide the layout, takes a third of the work of parsing
 * it.
 */
#pragma once

#include <rte_branch_prediction.h>

#include "gen/frame.h"

#define KNOWN_LAYOUT_SLOTS 64

typedef uint64_t frame_chunk __attribute__((vector_size(16), aligned(1)));

/* The first few are always compared, and cover up to six labels. All of them cover the deepest
 * stack. */
#define KNOWN_LAYOUT_CHUNKS_MIN 3
#define KNOWN_LAYOUT_CHUNKS_MAX 10

struct known_layout {
	frame_chunk bytes[KNOWN_LAYOUT_CHUNKS_MAX];
	frame_chunk mask[KNOWN_LAYOUT_CHUNKS_MAX];
	size_t chunk_count;
	struct frame_layout layout;
	uint32_t size_min;   /* 0 while the slot is free */
	uint32_t entropy_at; /* of the topmost EL, or 0 */
};

/* Starts as all zeros. A slot keeps the first layout that fits it. */
struct known_layouts {
	struct known_layout slots[KNOWN_LAYOUT_SLOTS];
};

/* Parse a frame, and remember its layout if `known` is free and the layout is a simple one. */
struct frame_layout known_layout_learn(struct known_layout *known, const uint8_t *frame,
				       uint32_t size);

static inline frame_chunk known_layout_differences(const struct known_layout *known,
						   const uint8_t *frame, size_t chunk)
{
	return (((const frame_chunk *)frame)[chunk] ^ known->bytes[chunk]) & known->mask[chunk];
}

static inline bool known_layout_fits(const struct known_layout *known, const uint8_t *frame,
				     uint32_t size)
{
	frame_chunk differences = {0};

	if (known->size_min == 0 || size < known->size_min)
		return false;
	for (size_t i = 0; i < KNOWN_LAYOUT_CHUNKS_MIN; i++)
		differences |= known_layout_differences(known, frame, i);
	for (size_t i = KNOWN_LAYOUT_CHUNKS_MIN; unlikely(i < known->chunk_count); i++)
		differences |= known_layout_differences(known, frame, i);
	return (differences[0] | differences[1]) == 0;
}

/* As frame_parse(), except that a known layout's stamp may lie past the end of the IP packet. */
static __rte_always_inline struct frame_layout
known_layouts_parse(struct known_layouts *layouts, const uint8_t *frame, uint32_t size)
{
	if (size < RTE_ETHER_ADDR_LEN)
		return (struct frame_layout){0};

	struct known_layout *known =
		&layouts->slots[frame[RTE_ETHER_ADDR_LEN - 1] % KNOWN_LAYOUT_SLOTS];

	if (!known_layout_fits(known, frame, size))
		return known_layout_learn(known, frame, size);

	struct frame_layout layout = known->layout;

	if (known->entropy_at != 0)
		layout.entropy_label = lse_label(frame_read32(frame + known->entropy_at));
	return layout;
}
