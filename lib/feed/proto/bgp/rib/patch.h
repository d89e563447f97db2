/* The RIB's changes, as entries of elsrd's `routes` table. */
#pragma once

#include "base/buffer.h"
#include "feed/proto/bgp/rib/decision.h"

/*
 * Take up to `limit` destinations from the queue, and append them to `out` as one JSON object.
 * Returns how many members that has: none for a destination that came and went unseen.
 */
size_t bgp_patch_write(struct buffer *out, struct bgp_rib *rib, struct bgp_decision *decision,
		       size_t limit);

/* elsrd holds an entry under `key`, which is PREFIX or VRF/PREFIX. False if it is neither. */
bool bgp_patch_note_held(struct bgp_rib *rib, char *key);
