/*
 * Corrects the sockets of net_af_packet while the driver sets them up; afterwards it is too late.
 *
 * The driver asks Linux to reassemble IPv4 fragments, and then cuts off what no longer fits its
 * ring. It also takes what Linux itself sends on the interface for received frames.
 */
#pragma once

#define AF_PACKET_SOCKETS_MAX 16

struct af_packet_sockets {
	unsigned int count;
	int fds[AF_PACKET_SOCKETS_MAX]; /* the driver's */
};

/* rte_dev_probe(), which also notes the sockets of the device. */
int af_packet_probe(const char *spec, struct af_packet_sockets *sockets);
