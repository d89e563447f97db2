/* Lets a thread wait until no other thread is inside a receive or transmit call that had begun. */
#pragma once

/*
 * The owner of the threads that poll supplies `wait`. NULL takes it away, and waits for a call that
 * is under way.
 */
void barrier_set(void (*wait)(void *context), void *context);

void barrier_wait_for_bursts(void);
