/* Hands out the labels of this router's SRLB as Adj-SIDs (RFC 8402 section 3.4). */
#pragma once

#include "feed/common/memory.h"
#include "rib/model/config.h"

/* Starts as `{0}`. Free `taken.items`. */
struct srlb {
	VECTOR(uint32_t) taken;
};

/*
 * A free label of the router's SRLB, or 0 if there is none. `identity` is a digest of what the
 * label is for. It decides where the search starts, so an adjacency mostly keeps its label over a
 * restart.
 */
uint32_t srlb_take(struct srlb *srlb, const struct router_config *router, uint64_t identity);

/* Accepts 0. */
void srlb_release(struct srlb *srlb, uint32_t label);

/* False once the configuration has moved the SRLB away: release the label, and take another. */
bool srlb_holds(const struct router_config *router, uint32_t label);
