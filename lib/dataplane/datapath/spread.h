#pragma once

#include <rte_mbuf.h>

#include "snapshot/snapshot.h"

/* A hash that is the same for all frames of a flow: of the EL, the labels or the IP header. */
uint32_t spread_hash(const struct settings *settings, const struct rte_mbuf *mbuf);
