#include "daemon/slowpath/punt.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <rte_ring_elem.h>

int punt_ring_open(struct punt_ring *ring)
{
	ring->wakeup.fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (ring->wakeup.fd < 0)
		return -errno;
	ring->ring = rte_ring_create_elem("punts", sizeof(struct punt),
					  PUNT_KIND_COUNT * PUNT_BUFFERS_MAX, SOCKET_ID_ANY,
					  RING_F_SC_DEQ | RING_F_EXACT_SZ);
	return ring->ring != NULL ? 0 : -ENOMEM;
}

void punt_ring_close(struct punt_ring *ring)
{
	rte_ring_free(ring->ring);
	if (ring->wakeup.fd >= 0)
		close(ring->wakeup.fd);
}

static unsigned int buffers_of(const struct punt *punt)
{
	return punt->mbuf != NULL ? punt->mbuf->nb_segs : 1;
}

static void wake(struct punt_ring *ring)
{
	if (!atomic_exchange(&ring->awake, true))
		eventfd_write(ring->wakeup.fd, 1);
}

bool punt_put(struct punt_ring *ring, const struct punt *punt)
{
	atomic_uint *held = &ring->buffers[punt->kind];
	unsigned int buffers = buffers_of(punt);

	if (atomic_fetch_add(held, buffers) + buffers > PUNT_BUFFERS_MAX ||
	    rte_ring_enqueue_bulk_elem(ring->ring, punt, sizeof(*punt), 1, NULL) == 0) {
		atomic_fetch_sub(held, buffers);
		return false;
	}
	wake(ring);
	return true;
}

unsigned int punt_take(struct punt_ring *ring, struct punt *punts, unsigned int count)
{
	eventfd_t wakeups;
	unsigned int left;

	eventfd_read(ring->wakeup.fd, &wakeups);
	atomic_exchange(&ring->awake, false);
	count = rte_ring_dequeue_burst_elem(ring->ring, punts, sizeof(*punts), count, &left);
	for (unsigned int i = 0; i < count; i++)
		atomic_fetch_sub(&ring->buffers[punts[i].kind], buffers_of(&punts[i]));
	if (left > 0)
		wake(ring);
	return count;
}
