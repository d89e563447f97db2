/*
 * How long a cache line takes from one CPU to another and back. That time sets the rate over memif,
 * and in a virtual machine it changes whenever the host moves a CPU.
 */
#pragma once

#include <stdint.h>

#include "base/error.h"

/* Between the calling thread, which should be pinned, and another one that is started on `cpu`. */
int round_trip_measure(uint32_t cpu, uint64_t *median_ns, struct error *err);
