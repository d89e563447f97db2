/*
 * Corrects the sockets of net_af_packet while the driver sets them up; afterwards it is too late.
 *
 * The driver asks Linux to reassemble IPv4 fragments, and then cuts off what no longer fits its
 * ring. It also takes what Linux itself sends on the interface for received frames.
 *
 * The driver has no arguments for this, so the program defines setsockopt(), which the dynamic
 * linker then gives to the driver. That covers the devices that EAL's --vdev opens as well.
 */
#pragma once

#define AF_PACKET_SOCKETS_MAX 16

struct af_packet_sockets {
	unsigned int count;
	int fds[AF_PACKET_SOCKETS_MAX]; /* the driver's */
};

/* Take the sockets that were corrected for the interface since this was last called for it. */
void af_packet_claim_sockets(unsigned int interface_index, struct af_packet_sockets *sockets);
