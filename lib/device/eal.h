/*
 * Starts DPDK. The user's options are kept, and whatever they leave open gets a choice that works:
 * one lcore that may run on any allowed CPU, hugepages only if some are free, no runtime files that
 * a second instance would conflict with, and no PCI device but those named.
 */
#pragma once

#include <sched.h>
#include <stdbool.h>

#include "base/error.h"

struct eal_options {
	int argc; /* the user's EAL options, without the program's name */
	char *const *argv;
	const char *const *devices; /* every device that will be opened */
	unsigned int device_count;
	bool offline; /* takes no hugepages unasked, and serves no telemetry */
};

/* Once for each process. The calling thread becomes the main lcore. -EINVAL: bad options. */
int eal_start(const struct eal_options *options, struct error *err);

/* Just before the process ends. */
void eal_stop(void);

/* The CPUs that the process was allowed and no lcore has, or all of them if there are none. */
void eal_spare_cpus(cpu_set_t *cpus);
