/* The Linux interface behind an af_packet or tap device, for what their drivers leave undone. */
#pragma once

#include "device/device.h"

struct interface;

int interface_open(unsigned int index, enum device_kind kind, struct interface **interface);

/* Accepts NULL. */
void interface_close(struct interface *interface);

/* Raises the MTU if it is too low. The receive filters go back when the process ends. */
int interface_adjust(struct interface *interface, const struct device_request *request,
		     struct error *err);

bool interface_has_carrier(const struct interface *interface);

/* Frames that the kernel found no room for in the driver's rings. */
uint64_t interface_missed(struct interface *interface, const struct af_packet_sockets *sockets);
