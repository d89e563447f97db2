/* The Linux interface behind af_packet, af_xdp or tap, for what their drivers leave undone. */
#pragma once

#include "device/device.h"

struct interface;

int interface_open(unsigned int index, const struct device *device, struct interface **opened,
		   struct error *err);

/* Accepts NULL. */
void interface_close(struct interface *interface);

/* Raises the MTU if it is too low. The receive filters go back when the process ends. */
int interface_adjust(struct interface *interface, const struct device_request *request,
		     bool promiscuous, struct error *err);

/* Returns whether it has a carrier. To be called regularly, and after every link event. */
bool interface_poll(struct interface *interface);

/* Frames that the kernel found no room for in af_packet's rings. */
uint64_t interface_missed(struct interface *interface);

/* The queues over which the interface's NIC spreads what it receives; at least 1. */
unsigned int interface_queue_count(unsigned int index);
