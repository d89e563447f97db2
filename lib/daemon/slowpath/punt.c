#include "daemon/slowpath/punt.h"

#include <errno.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <rte_ring_elem.h>

int punt_rings_open(struct punt_rings *rings)
{
	char name[RTE_RING_NAMESIZE];

	rings->wakeup.fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (rings->wakeup.fd < 0)
		return -errno;
	for (enum punt_kind kind = 0; kind < PUNT_KIND_COUNT; kind++) {
		snprintf(name, sizeof(name), "punts%u", kind);
		rings->rings[kind] =
			rte_ring_create_elem(name, sizeof(struct punt), PUNTS_MAX, SOCKET_ID_ANY,
					     RING_F_SC_DEQ | RING_F_EXACT_SZ);
		if (rings->rings[kind] == NULL)
			return -ENOMEM;
	}
	return 0;
}

void punt_rings_close(struct punt_rings *rings)
{
	for (enum punt_kind kind = 0; kind < PUNT_KIND_COUNT; kind++)
		rte_ring_free(rings->rings[kind]);
	if (rings->wakeup.fd >= 0)
		close(rings->wakeup.fd);
}

static unsigned int buffers_of(const struct punt *punt)
{
	return punt->mbuf != NULL ? punt->mbuf->nb_segs : 1;
}

static void wake(struct punt_rings *rings)
{
	if (!atomic_exchange(&rings->awake, true))
		eventfd_write(rings->wakeup.fd, 1);
}

bool punt_put(struct punt_rings *rings, const struct punt *punt)
{
	struct rte_ring *ring = rings->rings[punt->kind];
	atomic_uint *held = &rings->buffers[punt->kind];
	unsigned int buffers = buffers_of(punt);

	if (atomic_fetch_add(held, buffers) + buffers > PUNTS_MAX ||
	    rte_ring_enqueue_bulk_elem(ring, punt, sizeof(*punt), 1, NULL) == 0) {
		atomic_fetch_sub(held, buffers);
		return false;
	}
	wake(rings);
	return true;
}

void punt_clear_wakeup(struct punt_rings *rings)
{
	eventfd_t wakeups;

	eventfd_read(rings->wakeup.fd, &wakeups);
	atomic_exchange(&rings->awake, false);
}

unsigned int punt_take(struct punt_rings *rings, enum punt_kind kind, struct punt *punts,
		       unsigned int count)
{
	unsigned int left;

	count = rte_ring_dequeue_burst_elem(rings->rings[kind], punts, sizeof(*punts), count,
					    &left);
	for (unsigned int i = 0; i < count; i++)
		atomic_fetch_sub(&rings->buffers[kind], buffers_of(&punts[i]));
	if (left > 0)
		wake(rings);
	return count;
}
