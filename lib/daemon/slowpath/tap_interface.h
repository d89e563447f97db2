/* A Linux TAP interface that mirrors a port. Each call returns a negative errno on failure. */
#pragma once

#include "snapshot/ports.h"

/* Returns a non-blocking descriptor. The interface goes when that is closed. */
int tap_interface_create(const char *name);

/* Give it the port's MAC and MTU, and bring it up. */
int tap_interface_mirror(const char *name, const struct port *port);

int tap_interface_set_address(const char *name, const struct ip_prefix *address, bool present);
int tap_interface_set_carrier(int fd, bool up);
