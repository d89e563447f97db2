/* From a port's batch to its device. */
#include <rte_cycles.h>

#include "dataplane/worker/internal.h"

/* How long a full queue is given to take more, before its frames are dropped. */
#define PATIENCE_US 100

static uint64_t bytes_of(struct rte_mbuf *const *mbufs, unsigned int count)
{
	uint64_t bytes = 0;

	for (unsigned int i = 0; i < count; i++)
		bytes += mbufs[i]->pkt_len;
	return bytes;
}

/* For a device that takes single buffers only. Returns how many frames are left. */
static unsigned int flatten_chains(struct worker *worker, struct rte_mbuf **mbufs,
				   unsigned int count)
{
	unsigned int kept = 0;

	for (unsigned int i = 0; i < count; i++) {
		if (likely(rte_pktmbuf_linearize(mbufs[i]) == 0))
			mbufs[kept++] = mbufs[i];
		else
			worker_drop(worker, mbufs[i], DROP_TX_ERROR);
	}
	return kept;
}

/* A queue that was waited for in vain gets no more patience until it has taken a whole batch. */
static unsigned int retry(struct worker *worker, unsigned int device_index, struct rte_mbuf **mbufs,
			  unsigned int count)
{
	const struct worker_options *options = &worker->all->options;
	uint64_t deadline = rte_rdtsc() + rte_get_tsc_hz() * PATIENCE_US / US_PER_S;
	bool patient = (worker->congested_devices >> device_index & 1) == 0;
	unsigned int sent = 0;

	while (sent < count && (options->lossless || (patient && rte_rdtsc() < deadline)))
		sent += device_send(&options->devices[device_index], worker->index, mbufs + sent,
				    count - sent);
	return sent;
}

/* Frames for one port, with what is known of them, so that none has to be read again. */
struct shipment {
	struct rte_mbuf **mbufs;
	unsigned int count;
	uint64_t bytes;
	bool may_hold_chains;
};

static void send_on_own_queue(struct worker *worker, unsigned int port,
			      const struct shipment *shipment)
{
	unsigned int device_index = worker->all->port_devices[port];
	const struct device *device = &worker->all->options.devices[device_index];
	uint64_t device_bit = UINT64_C(1) << device_index;
	struct rte_mbuf **mbufs = shipment->mbufs;
	unsigned int count = shipment->count;
	uint64_t bytes = shipment->bytes;
	unsigned int sent = 0;

	urgent_serve(worker);
	if (unlikely(shipment->may_hold_chains && !device->sends_chains)) {
		count = flatten_chains(worker, mbufs, count);
		bytes = bytes_of(mbufs, count);
	}
	if (device->frame_size_min != 0)
		bytes += device_pad(device, mbufs, count);
	if (unlikely(worker->capture != NULL))
		worker->capture->see(worker->capture, CAPTURE_TX, port, mbufs, count);
	if (likely((worker->paused_devices & device_bit) == 0)) {
		sent = device_send(device, worker->index, mbufs, count);
		if (unlikely(sent < count))
			sent += retry(worker, device_index, mbufs + sent, count - sent);
	}
	worker->congested_devices &= ~device_bit;
	if (unlikely(sent < count)) {
		worker->congested_devices |= device_bit;
		bytes -= bytes_of(mbufs + sent, count - sent);
		for (unsigned int i = sent; i < count; i++)
			worker_drop(worker, mbufs[i], DROP_TX_FULL);
	}
	worker->counters.tx[port].packets += sent;
	worker->counters.tx[port].bytes += bytes;
}

static void ship(struct worker *worker, unsigned int port, const struct shipment *shipment)
{
	const struct workers *all = worker->all;
	unsigned int queues = all->options.devices[all->port_devices[port]].tx_queues;

	if (likely(worker->index < queues))
		send_on_own_queue(worker, port, shipment);
	else
		handoff_send(worker, all->workers[worker->index % queues], port, shipment->mbufs,
			     shipment->count);
}

void transmit(struct worker *worker, unsigned int port, struct rte_mbuf **mbufs, unsigned int count)
{
	ship(worker, port, &(struct shipment){mbufs, count, bytes_of(mbufs, count), true});
}

void transmit_pending(struct worker *worker)
{
	struct forwarder *fw = &worker->fw;

	for (unsigned int port = 0; port < fw->snapshot->ports->count; port++) {
		if (batch_count(fw, port) == 0)
			continue;
		ship(worker, port,
		     &(struct shipment){fw->batches.mbufs[port], batch_count(fw, port),
					fw->batches.bytes[port], fw->chained_ports >> port & 1});
		batch_empty(fw, port);
	}
	fw->chained_ports = 0;
	if (unlikely(fw->shaped_count != 0)) {
		shaper_enqueue(fw->snapshot->shaping, &worker->shaper_output, fw->shaped,
			       fw->shaped_count, rte_rdtsc());
		fw->shaped_count = 0;
	}
}
