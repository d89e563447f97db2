/*
 * Which next hops are out of use, and why. This is the one part of the forwarding state that lives
 * outside the snapshot: taking a next hop out of use is a single atomic operation, which any thread
 * may do at any time, and which workers see with their next packet.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum nexthop_fault {
	FAULT_LINK_DOWN = 1 << 0,
	FAULT_DISABLED = 1 << 1, /* configured with `"up": false`, or gone */
	FAULT_BFD_DOWN = 1 << 2,
	/* It does not answer ARP or ND. Unlike the others, it is still used if nothing else is
	 * left. */
	FAULT_SILENT = 1 << 3,
	FAULT_ALL = UINT8_MAX,
};

struct liveness {
	uint8_t *faults; /* by adjacency id; the array never moves */
};

static inline unsigned int liveness_faults(const struct liveness *liveness, uint32_t adjacency)
{
	return __atomic_load_n(&liveness->faults[adjacency], __ATOMIC_RELAXED);
}

static inline void liveness_set(const struct liveness *liveness, uint32_t adjacency,
				enum nexthop_fault fault, bool present)
{
	if (present)
		__atomic_fetch_or(&liveness->faults[adjacency], fault, __ATOMIC_RELAXED);
	else
		__atomic_fetch_and(&liveness->faults[adjacency], ~fault, __ATOMIC_RELAXED);
}
