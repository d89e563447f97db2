/*
 * Three real speakers form their adjacencies, and the input damages what the second sends to the
 * first. So every state is reached with packets that are almost right. The first byte is the
 * target's own; each edit then is
 *
 *	packets to let pass(1), what to do(1), offset(1), count(1), bytes(count)
 *
 * Checksums are repaired unless the edit says otherwise. When the input ends, the second router's
 *one adjacency has to come up again.
 */
#pragma once

#include "rig/network.h"

/* Written by each target. The first ports of the first two routers are on one link. */
struct network *fuzz_build(uint8_t setup);
void fuzz_repair(uint8_t *packet, const struct link_packet *link);
