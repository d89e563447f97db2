/* One worker's loop: receive, forward, send, and tell RCU that it has let go of the snapshot. */
#include <rte_cycles.h>

#include "dataplane/worker/internal.h"
#include "net/headers.h"
#include "net/label.h"

#define IDLE_TURNS_BEFORE_SLEEP 256
#define SLEEP_MIN_NS (16 * NS_PER_US)
#define SLEEP_DOUBLINGS 6

static struct worker *worker_of(struct forwarder *fw)
{
	return CONTAINER_OF(fw, struct worker, fw);
}

unsigned int worker_index(const struct worker *worker)
{
	return worker->index;
}

const struct snapshot *worker_tables(const struct worker *worker)
{
	return worker->fw.snapshot;
}

struct counters *worker_counters(struct worker *worker)
{
	return &worker->counters;
}

void worker_drop(struct worker *worker, struct rte_mbuf *mbuf, enum drop_reason reason)
{
	drop_frame(&worker->counters, worker->capture, mbuf, reason);
}

void worker_send(struct worker *worker, unsigned int port, uint32_t slid, struct rte_mbuf *mbuf)
{
	struct forwarder *fw = &worker->fw;
	unsigned int link_size = port_link_size(&fw->snapshot->ports->ports[port]);
	const uint8_t *payload = rte_pktmbuf_mtod_offset(mbuf, const uint8_t *, link_size);

	/* The rest of the burst must still fit behind it. */
	if (batch_count(fw, port) >= BURST_MAX || fw->shaped_count >= BURST_MAX)
		transmit_pending(worker);
	forwarder_queue(fw, mbuf, port, slid,
			load_be16(payload - sizeof(uint16_t)) == ETHERTYPE_MPLS
				? lse_tc(load_be32(payload))
				: payload[1] >> 5);
}

void worker_inject(struct worker *worker, unsigned int port, struct rte_mbuf *mbuf)
{
	if (worker->injected_count == BURST_MAX)
		worker_drop(worker, mbuf, DROP_SLOW_PATH_FULL);
	else
		worker->injected[worker->injected_count++] =
			(struct handoff){mbuf, HANDOFF_INJECT, port};
}

static void on_drop(struct forwarder *fw, struct rte_mbuf *mbuf, enum drop_reason reason)
{
	worker_drop(worker_of(fw), mbuf, reason);
}

static void on_raise(struct forwarder *fw, const struct exception *exception)
{
	const struct worker_options *options = &worker_of(fw)->all->options;

	if (options->on_exception != NULL)
		options->on_exception(options->context, worker_of(fw), exception);
	else
		on_drop(fw, exception->mbuf, exception->reason);
}

static void on_shaper_send(void *worker, unsigned int port, struct rte_mbuf **mbufs,
			   unsigned int count)
{
	transmit(worker, port, mbufs, count);
}

static void on_shaper_drop(void *worker, struct rte_mbuf *mbuf, enum drop_reason reason)
{
	worker_drop(worker, mbuf, reason);
}

void worker_init(struct worker *worker, const struct worker_equipment *equipment)
{
	forwarder_init(&worker->fw);
	worker->fw.counters = &worker->counters;
	worker->fw.path_counters = equipment->path_counters;
	worker->fw.marker = equipment->marker;
	worker->fw.hooks = (struct forwarder_hooks){on_drop, on_raise};
	worker->shaper_output = (struct shaper_output){worker->index, &worker->counters,
						       on_shaper_send, on_shaper_drop, worker};
}

void worker_forward(struct worker *worker, unsigned int port, enum frame_origin origin,
		    struct rte_mbuf *const *mbufs, unsigned int count)
{
	uint64_t start = rte_rdtsc();

	worker->pipeline(&worker->fw, port, origin, mbufs, count);
	worker->load.forwarding_cycles += rte_rdtsc() - start;
	transmit_pending(worker);

	/* What the slow path made during the burst. It never answers an error with another. */
	for (unsigned int i = 0; unlikely(i < worker->injected_count); i++) {
		worker->pipeline(&worker->fw, worker->injected[i].port, FRAME_GENERATED,
				 &worker->injected[i].mbuf, 1);
		transmit_pending(worker);
	}
	worker->injected_count = 0;
}

static unsigned int receive(struct worker *worker, const struct rx_queue *rx)
{
	const struct worker_options *options = &worker->all->options;
	struct rte_mbuf *mbufs[BURST_MAX];

	if (unlikely(worker->paused_devices >> rx->device & 1))
		return 0;
	if ((worker->inbox != NULL || worker->outbox != NULL) && !handoff_has_room(worker))
		return 0;

	unsigned int count =
		device_receive(&options->devices[rx->device], rx->queue, mbufs, options->burst);

	if (count == 0)
		return 0;

	unsigned int port = worker->fw.snapshot->ports->default_port[rx->device];

	if (unlikely(worker->capture != NULL))
		worker->capture->see(worker->capture, CAPTURE_RX, port, mbufs, count);
	if (worker->inbox != NULL)
		handoff_spread(worker, port, mbufs, count);
	else
		worker_forward(worker, port, FRAME_RECEIVED, mbufs, count);
	return count;
}

static void begin_turn(struct worker *worker)
{
	struct workers *all = worker->all;

	rte_rcu_qsbr_quiescent(all->rcu, worker->index);
	/* Acquire, to see all that the control thread wrote before it published these. */
	worker->fw.snapshot = atomic_load_explicit(&all->snapshot, memory_order_acquire);
	worker->capture = atomic_load_explicit(&all->capture, memory_order_acquire);
	worker->paused_devices = atomic_load_explicit(&all->paused_devices, memory_order_acquire);
}

static unsigned int serve_rings(struct worker *worker)
{
	struct rte_ring *const rings[] = {worker->inbox, worker->outbox, worker->from_control};
	unsigned int count = 0;

	urgent_serve(worker);
	for (size_t i = 0; i < RTE_DIM(rings); i++)
		if (rings[i] != NULL && !rte_ring_empty(rings[i]))
			count += handoff_serve(worker, rings[i]);
	return count;
}

/* The worker goes offline for RCU, so that a grace period does not wait for it to wake. */
static void sleep_idle(struct worker *worker, unsigned int idle_turns)
{
	unsigned int naps = idle_turns - IDLE_TURNS_BEFORE_SLEEP;
	const struct timespec nap = {.tv_nsec = SLEEP_MIN_NS
						<< RTE_MIN(naps, (unsigned int)SLEEP_DOUBLINGS)};

	rte_rcu_qsbr_thread_offline(worker->all->rcu, worker->index);
	nanosleep(&nap, NULL);
	rte_rcu_qsbr_thread_online(worker->all->rcu, worker->index);
}

/* Returns the TSC at which the next tick is due. */
static uint64_t tick_devices(struct worker *worker, uint64_t now)
{
	const struct worker_options *options = &worker->all->options;

	for (unsigned int i = 0; i < options->device_count; i++)
		if (options->devices[i].needs_ticks)
			device_tick(&options->devices[i], worker->index);
	return now + rte_get_tsc_hz() * DEVICE_TICK_MS / MS_PER_S;
}

static void poll_until_stopped(struct worker *worker)
{
	struct worker_load *load = &worker->load;
	uint64_t turn_start = rte_rdtsc();
	uint64_t next_tick = turn_start;
	unsigned int idle_turns = 0;

	while (likely(!atomic_load_explicit(&worker->all->stopping, memory_order_relaxed))) {
		bool shaper_waits = false;

		begin_turn(worker);

		unsigned int packets = serve_rings(worker);

		for (unsigned int i = 0; i < worker->rx_queue_count; i++)
			packets += receive(worker, &worker->rx_queues[i]);
		if (unlikely(worker->fw.snapshot->shaping != NULL))
			shaper_waits = shaper_poll(worker->fw.snapshot->shaping,
						   &worker->shaper_output, rte_rdtsc());
		if (packets != 0)
			idle_turns = 0;
		else if (worker->all->options.idle_sleep && ++idle_turns >= IDLE_TURNS_BEFORE_SLEEP)
			sleep_idle(worker, shaper_waits ? IDLE_TURNS_BEFORE_SLEEP : idle_turns);

		uint64_t now = rte_rdtsc();

		if (packets != 0) {
			load->packets += packets;
			load->bursts++;
			load->busy_cycles += now - turn_start;
		}
		load->total_cycles += now - turn_start;
		turn_start = now;
		if (unlikely(now >= next_tick))
			next_tick = tick_devices(worker, now);
	}
}

/* Leave a phase, and serve the rings until every worker has left it and they are empty. */
static void drain_until_all_leave(struct worker *worker, atomic_uint *phase)
{
	bool all_left;

	atomic_fetch_sub(phase, 1);
	do {
		begin_turn(worker);
		all_left = atomic_load(phase) == 0;
	} while (serve_rings(worker) != 0 || !all_left);
}

int worker_main(void *argument)
{
	struct worker *worker = argument;
	struct workers *all = worker->all;

	rte_rcu_qsbr_thread_online(all->rcu, worker->index);
	poll_until_stopped(worker);
	drain_until_all_leave(worker, &all->receiving);
	if (worker->fw.snapshot->shaping != NULL)
		shaper_flush(worker->fw.snapshot->shaping, &worker->shaper_output);
	drain_until_all_leave(worker, &all->forwarding);
	if (worker->urgent_ring != NULL)
		urgent_flush(worker, true);
	rte_rcu_qsbr_thread_offline(all->rcu, worker->index);
	return 0;
}
