/*
 * What the confined decoders may ask the broker to do for them. A request and its answer are one
 * datagram each, and either may carry a descriptor. The broker never waits, so the decoders can.
 */
#pragma once

#include <net/if.h>
#include <stddef.h>

#include "net/address.h"

enum broker_request_kind {
	BROKER_OPEN_INTERFACE,
	BROKER_BIND,
};

struct broker_request {
	uint8_t kind;
	char interface[IFNAMSIZ];
	struct ip_address address;
	uint16_t port;
};

/* For the decoders. A packet socket (see sniff/packet_socket.h), or a negative errno. */
int broker_open_interface(int requests, const char *interface);

/* For the decoders: bind() a TCP socket to a privileged port. 0 or a negative errno. */
int broker_bind(int requests, int fd, const struct ip_address *address, uint16_t port);

/* One datagram of exactly `size` bytes. A descriptor of -1 is none. 0 or a negative errno. */
int broker_send_datagram(int socket, const void *bytes, size_t size, int fd);
int broker_receive_datagram(int socket, void *bytes, size_t size, int *fd);
