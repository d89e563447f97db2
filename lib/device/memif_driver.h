/*
 * Makes net_memif safe to use while its peer comes and goes.
 *
 * When a peer leaves, the driver marks the device as disconnected and then unmaps the rings, on
 * EAL's interrupt thread, without waiting for the threads that are in the middle of a burst.
 * memif_driver.c calls barrier_wait_for_bursts() between those two steps.
 */
#pragma once

#include "base/error.h"

/* Fails if the program was linked so that the driver would not call our code. */
int memif_check_hook(const char *device, struct error *err);

/* Run `action` on EAL's interrupt thread, so that it cannot race with a peer's control message. */
void memif_between_messages(void (*action)(void *argument), void *argument);

/* Remove the socket file that a killed server left, if `spec` is a server's and names one. */
void memif_remove_stale_socket(const char *spec);
