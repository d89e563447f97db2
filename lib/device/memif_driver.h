/*
 * Makes net_memif safe to use while its peer comes and goes.
 *
 * When a peer leaves, the driver marks the device as disconnected and then unmaps the rings, on
 * EAL's interrupt thread, without waiting for the threads that are in the middle of a burst.
 */
#pragma once

/*
 * Have `wait` called between those two steps. It returns once every burst that had begun has ended.
 * NULL takes it away, and waits for a call that is under way.
 */
void memif_set_burst_barrier(void (*wait)(void *context), void *context);
void memif_wait_for_bursts(void);

/* Run `action` on EAL's interrupt thread, so that it cannot race with a peer's control message. */
void memif_between_messages(void (*action)(void *argument), void *argument);

/* Remove the socket file that a killed server left, if `spec` is a server's and names one. */
void memif_remove_stale_socket(const char *spec);
