/*
 * Frames that keep sessions and neighbours alive, such as BFD's. On a saturated port the transmit
 * queue is always full, and traffic would take every slot that comes free. So an urgent frame is
 * kept, and offered again before each batch of traffic, however long the turn takes. They all pass
 * through the first worker, which has a queue on every device.
 */
#include <rte_cycles.h>

#include "dataplane/worker/internal.h"

/* After this, a frame is out of date, and its queue is stuck, not busy. */
#define URGENT_WAIT_MS 100

/* False if the queue is full. */
static bool offer(struct worker *worker, struct urgent_frame *frame)
{
	unsigned int device = worker->all->port_devices[frame->port];
	uint32_t size = frame->mbuf->pkt_len;

	if ((worker->paused_devices >> device & 1) != 0 ||
	    device_send(&worker->all->options.devices[device], worker->index, &frame->mbuf, 1) == 0)
		return false;
	traffic_count(&worker->counters.tx[frame->port], size);
	return true;
}

static void take_from_ring(struct worker *worker, uint64_t now)
{
	struct handoff handoff;

	while (rte_ring_dequeue_elem(worker->urgent_ring, &handoff, sizeof(handoff)) == 0) {
		unsigned int index = worker->all->port_devices[handoff.port];
		const struct device *device = &worker->all->options.devices[index];

		if (device->frame_size_min != 0)
			device_pad(device, &handoff.mbuf, 1);
		if (worker->capture != NULL)
			worker->capture->see(worker->capture, CAPTURE_TX, handoff.port,
					     &handoff.mbuf, 1);

		struct urgent_frame frame = {handoff.mbuf, handoff.port,
					     now + rte_get_tsc_hz() * URGENT_WAIT_MS / MS_PER_S};

		if (worker->urgent_count < URGENT_MAX) {
			worker->urgent[worker->urgent_count++] = frame;
			continue;
		}
		/* A stuck port that has filled the list must not hold up the others. */
		worker->counters.queued--;
		if (!offer(worker, &frame))
			worker_drop(worker, frame.mbuf, DROP_TX_FULL);
	}
}

void urgent_flush(struct worker *worker, bool last_try)
{
	uint64_t now = rte_rdtsc();
	uint64_t full_ports = 0;
	unsigned int kept = 0;

	take_from_ring(worker, now);
	for (unsigned int i = 0; i < worker->urgent_count; i++) {
		struct urgent_frame *frame = &worker->urgent[i];

		if ((full_ports >> frame->port & 1) == 0 && offer(worker, frame))
			continue;
		full_ports |= UINT64_C(1) << frame->port;
		if (last_try || now > frame->deadline)
			worker_drop(worker, frame->mbuf, DROP_TX_FULL);
		else
			worker->urgent[kept++] = *frame;
	}
	worker->counters.queued -= worker->urgent_count - kept;
	worker->urgent_count = kept;
}
