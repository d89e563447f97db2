/*
 * `tools/test --threads` puts this in front of every source file.
 *
 * On a ring with several producers, each waits for the one before it with a relaxed load, and then
 * publishes the entries of both with a release store. The CPUs that DPDK supports order the earlier
 * entries by that store too, but C11 does not promise it, and ThreadSanitizer goes by C11. It would
 * report those entries, and every packet that they point to. So here the wait is an acquire.
 */
#pragma once

#if __has_include(<rte_pause.h>)
#include <rte_config.h>
#include <rte_pause.h>

#define rte_wait_until_equal_32(address, expected, order) \
	rte_wait_until_equal_32(address, expected, __ATOMIC_ACQUIRE)
#endif
