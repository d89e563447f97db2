/* What DPDK's drivers do but do not report. Each entry was read in the source of DPDK 22.11. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct quirks {
	const char *driver;

	bool one_tx_queue;    /* it reports more transmit queues than can be relied on */
	bool receives_on_all; /* frames arrive on every queue it has, configured or not */
	bool queues_in_pairs; /* each transmit queue enables a receive queue as well */
	bool rx_queues_power_of_2;
	bool no_link_interrupt; /* it offers one that may never come */
	bool keeps_rings;	/* closing it does not free the buffers in its rings */
	bool needs_timers;	/* its watchdog runs only from rte_timer_manage() */

	/*
	 * A virtual function gets tagged frames only for the VLANs that it asks for. Unless the
	 * host trusts it, it may report success for promiscuous mode and go on filtering.
	 */
	bool virtual_function;

	uint8_t frame_size_min; /* shorter frames must be padded before they are sent */
};

/* Never NULL: an unknown driver gets the defaults. */
const struct quirks *quirks_of(const char *driver);
