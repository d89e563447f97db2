/*
 * Seeded configurations and frames for property tests. Both draw on the same few names, labels and
 * prefixes, so that entries refer to each other and frames hit them.
 */
#pragma once

#include "rig/rig.h"

#define CHAOS_FRAME_MAX 256

/* What chaos_patch() starts from: ports "p" and "q", and next hops "a" to "d". */
const char *chaos_base(void);

/* A patch of a few entries, which the router may refuse. Valid until the next call. */
const char *chaos_patch(uint64_t *seed);

/* Returns the frame's size. */
size_t chaos_frame(uint64_t *seed, uint8_t frame[CHAOS_FRAME_MAX]);

/* Change a few bytes, or cut the frame short. Returns the new size. */
size_t chaos_damage(uint64_t *seed, uint8_t *frame, size_t size);
