#pragma once

#include <rte_mbuf.h>

#include "snapshot/snapshot.h"

/*
 * For each frame a hash that is the same for all frames of its flow: of the EL, the labels or the
 * IP header. Its top bits are the well mixed ones.
 */
void spread_hashes(const struct settings *settings, struct rte_mbuf *const *mbufs, uint32_t *hashes,
		   unsigned int count);
