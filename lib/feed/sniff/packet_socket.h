/*
 * The IS-IS and OSPF frames of one Linux interface. A TAP is deleted when elsrd stops, and the new
 * one is another interface to Linux. So a socket whose interface has gone is opened again, by name,
 * through the broker.
 */
#pragma once

#include <net/if.h>

#include "base/log.h"
#include "base/loop.h"

/* A bound descriptor or a negative errno: -ENOTSUP if it is not Ethernet. Needs CAP_NET_RAW. */
int packet_socket_open(const char *interface);

/* The owner fills in the first five members. */
struct packet_socket {
	struct loop *loop;
	int broker; /* its channel for requests */
	char interface[IFNAMSIZ];
	void (*receive)(struct packet_socket *socket, const uint8_t *frame, size_t size);
	void (*changed)(struct packet_socket *socket); /* it was lost or opened again */

	struct loop_watch watch; /* its `fd` is -1 while the interface is missing */
	struct loop_timer timer;
	int logged_error;
	struct log_limit limit;
};

/* Takes `fd`. If that is -1, the broker is asked now, and again until it succeeds. */
void packet_socket_start(struct packet_socket *socket, int fd);

/* Accepts `{0}`, and leaves that. */
void packet_socket_close(struct packet_socket *socket);

static inline bool packet_socket_is_open(const struct packet_socket *socket)
{
	return socket->loop != NULL && socket->watch.fd >= 0;
}
