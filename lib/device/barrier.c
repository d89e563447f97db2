#include "device/barrier.h"

#include <pthread.h>

static struct {
	pthread_mutex_t lock;
	void (*wait)(void *context);
	void *context;
} barrier = {.lock = PTHREAD_MUTEX_INITIALIZER};

void barrier_set(void (*wait)(void *context), void *context)
{
	pthread_mutex_lock(&barrier.lock);
	barrier.wait = wait;
	barrier.context = context;
	pthread_mutex_unlock(&barrier.lock);
}

void barrier_wait_for_bursts(void)
{
	pthread_mutex_lock(&barrier.lock);
	if (barrier.wait != NULL)
		barrier.wait(barrier.context);
	pthread_mutex_unlock(&barrier.lock);
}
