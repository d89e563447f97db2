/*
 * Frames that pass between threads. A ring keeps order, and a flow always takes the same one.
 *
 * Where no frame may be lost, a worker waits for room. That cannot deadlock: only the first worker
 * receives then, frames to send go only to workers of a lower index, and a waiting worker keeps
 * emptying its own outbox.
 */
#include <rte_cycles.h>

#include "dataplane/datapath/spread.h"
#include "dataplane/worker/internal.h"

#define HOLD_BACK_MS 100
#define MBUFS_AHEAD 16

static bool takes_a_burst(const struct rte_ring *ring)
{
	return ring == NULL || rte_ring_free_count(ring) >= BURST_MAX;
}

/*
 * Whether to receive. While another worker is behind, frames are better left in the device's queue
 * than received and dropped; but one that has stalled must not stop the rest for long.
 */
bool handoff_has_room(struct worker *worker)
{
	const struct workers *all = worker->all;
	bool room = true;

	for (unsigned int i = 0; i < all->count; i++)
		room &= takes_a_burst(all->workers[i]->inbox) &&
			takes_a_burst(all->workers[i]->outbox);
	if (likely(room))
		worker->held_back_since = 0;
	else if (worker->held_back_since == 0)
		worker->held_back_since = rte_rdtsc();
	return room ||
	       rte_rdtsc() - worker->held_back_since > rte_get_tsc_hz() * HOLD_BACK_MS / MS_PER_S;
}

static void put(struct worker *worker, struct rte_ring *ring, const struct handoff *handoffs,
		unsigned int count)
{
	unsigned int taken = 0;

	for (;;) {
		taken += rte_ring_enqueue_burst_elem(ring, handoffs + taken, sizeof(*handoffs),
						     count - taken, NULL);
		if (likely(taken == count) || !worker->all->options.lossless)
			break;
		if (worker->outbox != NULL)
			handoff_serve(worker, worker->outbox);
	}
	for (unsigned int i = taken; i < count; i++) {
		if (handoffs[i].kind == HANDOFF_SPREAD)
			traffic_count(&worker->counters.rx[handoffs[i].port],
				      handoffs[i].mbuf->pkt_len);
		worker_drop(worker, handoffs[i].mbuf, DROP_HANDOFF_FULL);
	}
	if (handoffs->kind != HANDOFF_SPREAD)
		worker->counters.queued += taken;
}

void handoff_send(struct worker *worker, const struct worker *owner, unsigned int port,
		  struct rte_mbuf *const *mbufs, unsigned int count)
{
	struct handoff handoffs[BURST_MAX];

	for (unsigned int first = 0; first < count; first += BURST_MAX) {
		unsigned int step = RTE_MIN(count - first, (unsigned int)BURST_MAX);

		for (unsigned int i = 0; i < step; i++)
			handoffs[i] = (struct handoff){mbufs[first + i], HANDOFF_SEND, port};
		put(worker, owner->outbox, handoffs, step);
	}
}

/* The worker that receives has the driver's work too, so it takes half as many flows as another. */
static unsigned int spread_target(const struct worker *worker, uint32_t hash)
{
	const unsigned int half_shares = 2 * worker->all->count - 1;
	const unsigned int drawn = (uint64_t)hash * half_shares >> 32;

	return (drawn + (drawn > 2 * worker->index)) / 2;
}

/*
 * Buffers that other workers have freed are still in their cores' caches, and a driver that writes
 * frames into them would wait for each in turn. So claim those that it will take next, all at once.
 */
static void reclaim_buffers(struct rte_mempool *pool, unsigned int count)
{
	struct rte_mbuf *mbufs[BURST_MAX];

	if (rte_mempool_get_bulk(pool, (void **)mbufs, count) < 0)
		return;
	for (unsigned int i = 0; i < count; i++) {
		__builtin_prefetch(mbufs[i], 1);
		__builtin_prefetch((uint8_t *)mbufs[i] + RTE_CACHE_LINE_SIZE);
		__builtin_prefetch((uint8_t *)(mbufs[i] + 1) + RTE_PKTMBUF_HEADROOM, 1);
	}
	rte_mempool_put_bulk(pool, (void **)mbufs, count);
}

void handoff_spread(struct worker *worker, unsigned int port, struct rte_mbuf *const *mbufs,
		    unsigned int count)
{
	const struct workers *all = worker->all;
	struct rte_mbuf *own[BURST_MAX];
	struct handoff handoffs[BURST_MAX];
	uint32_t hashes[BURST_MAX];
	uint8_t targets[BURST_MAX];
	struct rte_mempool *pool = mbufs[0]->pool;
	unsigned int own_count = 0;
	uint64_t others = 0;

	spread_hashes(&worker->fw.snapshot->settings, mbufs, hashes, count);
	for (unsigned int i = 0; i < count; i++) {
		targets[i] = spread_target(worker, hashes[i]);
		others |= UINT64_C(1) << targets[i];
		own[own_count] = mbufs[i];
		own_count += targets[i] == worker->index;
	}
	for (others &= ~(UINT64_C(1) << worker->index); others != 0; others &= others - 1) {
		unsigned int target = __builtin_ctzll(others);
		unsigned int share = 0;

		for (unsigned int i = 0; i < count; i++) {
			handoffs[share] = (struct handoff){mbufs[i], HANDOFF_SPREAD, port};
			share += targets[i] == target;
		}
		put(worker, all->workers[target]->inbox, handoffs, share);
	}
	worker_forward(worker, port, FRAME_RECEIVED, own, own_count);
	reclaim_buffers(pool, count);
}

static void take_run(struct worker *worker, struct handoff like, struct rte_mbuf **mbufs,
		     unsigned int count)
{
	if (like.kind != HANDOFF_SPREAD)
		worker->counters.queued -= count;
	if (like.kind == HANDOFF_SEND)
		transmit(worker, like.port, mbufs, count);
	else
		worker_forward(worker, like.port,
			       like.kind == HANDOFF_SPREAD ? FRAME_RECEIVED : FRAME_GENERATED,
			       mbufs, count);
}

static void prefetch_mbuf(const struct rte_mbuf *mbuf)
{
	__builtin_prefetch(mbuf, 1);
	__builtin_prefetch((const uint8_t *)mbuf + RTE_CACHE_LINE_SIZE);
}

/* They are in another core's cache. An mbuf holds its frame's address, so it is fetched first. */
static void prefetch_frames(struct rte_mbuf *const *mbufs, unsigned int count)
{
	for (unsigned int i = 0; i < count + MBUFS_AHEAD; i++) {
		if (i < count)
			prefetch_mbuf(mbufs[i]);
		if (i >= MBUFS_AHEAD)
			__builtin_prefetch(rte_pktmbuf_mtod(mbufs[i - MBUFS_AHEAD], void *), 1);
	}
}

unsigned int handoff_serve(struct worker *worker, struct rte_ring *ring)
{
	struct handoff handoffs[BURST_MAX];
	struct rte_mbuf *mbufs[BURST_MAX];
	unsigned int count =
		rte_ring_dequeue_burst_elem(ring, handoffs, sizeof(*handoffs), BURST_MAX, NULL);

	for (unsigned int i = 0; i < count; i++)
		mbufs[i] = handoffs[i].mbuf;
	prefetch_frames(mbufs, count);
	for (unsigned int first = 0, end = 0; first < count; first = end) {
		while (end < count && handoffs[end].kind == handoffs[first].kind &&
		       handoffs[end].port == handoffs[first].port)
			end++;
		take_run(worker, handoffs[first], mbufs + first, end - first);
	}
	return count;
}
