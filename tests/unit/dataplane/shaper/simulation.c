#include "simulation.h"

#include "unit/unit.h"

#include <stdlib.h>

#include <rte_cycles.h>

#define STEP_US 20
#define PORTS 2

struct frame {
	struct rte_mbuf mbuf;
	struct stream *stream;
	uint64_t sequence;
};

struct simulation simulation;

static struct slice_table *slices_in_force;
static struct port_table *ports_in_force;
static struct counters counters[SIMULATION_WORKERS];
static uint64_t frames_held;
static uint64_t now;

static void release(struct frame *frame)
{
	frames_held--;
	free(frame);
}

static void on_send(void *context, unsigned int port, struct rte_mbuf **mbufs, unsigned int count)
{
	struct counters *sender = context;

	for (unsigned int i = 0; i < count; i++) {
		struct frame *frame = (struct frame *)mbufs[i];
		struct stream *stream = frame->stream;

		assert_int_equal(port, stream->port);
		assert_ptr_equal(sender, &counters[stream->worker]);
		assert_true(frame->sequence >= stream->next_in_order);
		stream->next_in_order = frame->sequence + 1;
		stream->sent++;
		stream->sent_bps += 8 * stream->frame_size;
		(simulation.one_tx_queue ? counters : sender)->tx[port].bytes += stream->frame_size;
		release(frame);
	}
}

static void on_drop(void *context __rte_unused, struct rte_mbuf *mbuf, enum drop_reason reason)
{
	struct frame *frame = (struct frame *)mbuf;

	assert_int_equal(reason, DROP_SLICE_QUEUE_FULL);
	frame->stream->dropped++;
	release(frame);
}

static struct shaper_output output_of(unsigned int worker)
{
	return (struct shaper_output){worker, &counters[worker], on_send, on_drop,
				      &counters[worker]};
}

int simulation_setup(void **state __rte_unused)
{
	simulation =
		(struct simulation){.shaper = shaper_create(SIMULATION_WORKERS, SIMULATION_POOL)};
	memset(counters, 0, sizeof(counters));
	slices_in_force = NULL;
	ports_in_force = NULL;
	now = 100 * rte_get_tsc_hz();
	return 0;
}

int simulation_teardown(void **state __rte_unused)
{
	for (unsigned int worker = 0; simulation.shaping != NULL && worker < SIMULATION_WORKERS;
	     worker++) {
		struct shaper_output out = output_of(worker);

		shaper_flush(simulation.shaping, &out);
	}
	assert_int_equal(frames_held, 0);
	assert_int_equal(simulation_queued(), 0);
	shaper_destroy(simulation.shaper);
	free(slices_in_force);
	free(ports_in_force);
	return 0;
}

static const struct shaping *prepare(struct txn *txn, const struct slice_rate *rates, size_t count)
{
	struct port_table *ports = txn_alloc(txn, sizeof(*ports) + PORTS * sizeof(struct port));
	struct slice_table *slices =
		rates != NULL ? txn_alloc(txn, sizeof(*slices) + count * sizeof(*rates)) : NULL;

	ports->count = PORTS;
	for (unsigned int port = 0; port < PORTS; port++)
		ports->ports[port].rate_bps = simulation.capacity_bps;
	for (size_t i = 0; rates != NULL && i < count; i++) {
		slices->known[rates[i].slid / 64] |= RTE_BIT64(rates[i].slid % 64);
		if (rates[i].rate_bps != 0)
			slices->rates[slices->rate_count++] = rates[i];
	}
	txn_retire(txn, slices_in_force);
	txn_retire(txn, ports_in_force);
	TXN_SET(txn, slices_in_force, slices);
	TXN_SET(txn, ports_in_force, ports);
	return shaper_prepare(simulation.shaper, txn, slices, ports);
}

void simulation_configure(const struct slice_rate *rates, size_t count)
{
	struct txn txn = {0};

	simulation.shaping = prepare(&txn, rates, count);
	assert_non_null(simulation.shaping);
	txn_commit(&txn);
	txn_reclaim(&txn);
}

void simulation_abort_change(const struct slice_rate *rates, size_t count)
{
	struct txn txn = {0};

	assert_non_null(prepare(&txn, rates, count));
	txn_abort(&txn);
}

static void offer(struct stream *stream)
{
	struct frame *frame = aligned_alloc(RTE_CACHE_LINE_SIZE, sizeof(*frame));
	struct shaper_output out = output_of(stream->worker);
	struct sliced_packet packet = {&frame->mbuf, stream->slid, stream->port, stream->tc};

	frame->mbuf.pkt_len = stream->frame_size;
	frame->mbuf.nb_segs = 1;
	frame->stream = stream;
	frame->sequence = stream->offered++;
	frames_held++;
	if (stream->slid == UNSLICED)
		on_send(out.context, stream->port, &packet.mbuf, 1);
	else
		shaper_enqueue(simulation.shaping, &out, &packet, 1, now);
}

static void step(struct stream *streams, size_t count)
{
	now += rte_get_tsc_hz() * STEP_US / US_PER_S;
	for (unsigned int worker = 0; worker < SIMULATION_WORKERS; worker++) {
		struct shaper_output out = output_of(worker);

		if (simulation.stalled & 1U << worker)
			continue;

		bool holds_more = shaper_poll(simulation.shaping, &out, now);

		assert_int_equal(holds_more, counters[worker].queued > 0);
	}
	for (struct stream *stream = streams; stream < streams + count; stream++) {
		if (simulation.stalled & 1U << stream->worker)
			continue;
		stream->bytes_due += (double)stream->offered_bps / 8 * STEP_US / US_PER_S;
		while (stream->bytes_due >= stream->frame_size) {
			stream->bytes_due -= stream->frame_size;
			offer(stream);
		}
	}
	assert_true(frames_held <= SIMULATION_POOL / 2);
}

void simulation_run(struct stream *streams, size_t count, unsigned int duration_ms)
{
	for (size_t i = 0; i < count; i++) {
		streams[i].sent_bps = 0;
		if (streams[i].frame_size == 0)
			streams[i].frame_size = 1000;
	}
	for (unsigned int i = 0; i < duration_ms * 1000 / STEP_US; i++)
		step(streams, count);
	for (size_t i = 0; i < count; i++)
		streams[i].sent_bps = streams[i].sent_bps * MS_PER_S / duration_ms;
}

uint64_t simulation_queued(void)
{
	uint64_t queued = 0;

	for (unsigned int worker = 0; worker < SIMULATION_WORKERS; worker++)
		queued += counters[worker].queued;
	return queued;
}
