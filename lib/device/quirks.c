#include "device/quirks.h"

#include <string.h>

#include "base/util.h"

/* i40e, ice and iavf must not be given a shorter frame, and check only in rte_eth_tx_prepare(). */
#define INTEL_FRAME_SIZE_MIN 17

/* bnxt pads to this size in its scalar transmit function, but not in the vector one. */
#define BNXT_FRAME_SIZE_MIN 52

static const struct quirks table[] = {
	/* It reports two transmit queues for every chip, though an 8254x has one. */
	{"net_e1000_em", .one_tx_queue = true, .no_link_interrupt = true},
	{"net_e1000_igb_vf", .virtual_function = true, .frame_size_min = INTEL_FRAME_SIZE_MIN},
	{"net_ixgbe_vf", .virtual_function = true, .frame_size_min = INTEL_FRAME_SIZE_MIN},
	{"net_iavf", .virtual_function = true, .frame_size_min = INTEL_FRAME_SIZE_MIN},
	{"net_i40e", .frame_size_min = INTEL_FRAME_SIZE_MIN},
	{"net_ice", .frame_size_min = INTEL_FRAME_SIZE_MIN},
	{"net_bnxt", .frame_size_min = BNXT_FRAME_SIZE_MIN},
	{"net_ena", .needs_timers = true},
	/* Only before version 6 of the device, which the driver does not tell. */
	{"net_vmxnet3", .rx_queues_power_of_2 = true},
	{"net_virtio", .queues_in_pairs = true},
	{"net_virtio_user", .queues_in_pairs = true},
	/* The guest chooses how many of the queue pairs it enables. Only the first is certain. */
	{"net_vhost", .receives_on_all = true, .one_tx_queue = true},
	{"net_af_xdp", .receives_on_all = true, .keeps_rings = true},
};

const struct quirks *quirks_of(const char *driver)
{
	static const struct quirks none = {.driver = ""};

	for (size_t i = 0; i < ARRAY_SIZE(table); i++)
		if (strcmp(table[i].driver, driver) == 0)
			return &table[i];
	return &none;
}
