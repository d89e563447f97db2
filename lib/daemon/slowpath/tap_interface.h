/* A Linux TAP interface that mirrors a port. Each call returns a negative errno on failure. */
#pragma once

#include "snapshot/ports.h"

/* Returns a non-blocking descriptor. The interface goes when that is closed. */
int tap_interface_create(const char *name);

/* This works in whatever namespace the interface is. */
int tap_interface_set_mac(int fd, const struct port *port);

/* Give it the port's MTU, and bring it up. */
int tap_interface_mirror(const char *name, const struct port *port);

/* Keep Linux from giving a loopback as the sender of its ARP requests, which routers may ignore. */
int tap_interface_arp_from_subnet(const char *name);

int tap_interface_set_address(const char *name, const struct ip_prefix *address, bool present);
int tap_interface_set_carrier(int fd, bool up);

/* Move this thread into a namespace of `ip netns`. Returns the descriptor with which to leave. */
int tap_namespace_enter(const char *name);
int tap_namespace_leave(int home);
