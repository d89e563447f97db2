/* The control thread's side: rates for each generation, and reading the counters. */
#include "dataplane/shaper/shaper.h"

#include <stdlib.h>
#include <string.h>

#include <rte_cycles.h>

#include "dataplane/shaper/shaping.h"

/* These are in seconds of traffic at the bucket's rate. */
#define DEPTH_S 10e-3	/* the burst that an idle slice saves up */
#define QUANTUM_S 50e-6 /* what a worker draws from the bucket at once */
#define QUEUE_S 50e-3	/* what a queue may hold */

#define QUANTUM_BYTES_MAX 65536

/* Borrowers take turns of at least one ordinary frame. */
#define LOAN_BYTES_MIN 1536

static void *zalloc_lines(size_t size)
{
	size_t padded = RTE_ALIGN_CEIL(size, RTE_CACHE_LINE_SIZE);
	void *memory = aligned_alloc(RTE_CACHE_LINE_SIZE, padded);

	return memory != NULL ? memset(memory, 0, padded) : NULL;
}

struct shaper *shaper_create(unsigned int worker_count, unsigned int pool_size)
{
	struct shaper *shaper = calloc(1, sizeof(*shaper));

	if (shaper == NULL)
		return NULL;
	shaper->worker_count = worker_count;
	shaper->buffers_max = pool_size / 2 / worker_count;
	shaper->schedulers = zalloc_lines(worker_count * sizeof(*shaper->schedulers));
	if (shaper->schedulers != NULL)
		return shaper;
	free(shaper);
	return NULL;
}

static size_t pipe_count(const struct shaping *shaping)
{
	return shaping_pipe_index(shaping, shaping->slid_limit, 0);
}

void shaper_destroy(struct shaper *shaper)
{
	if (shaper == NULL)
		return;

	const struct shaping *shaping = shaper->current;

	if (shaping != NULL) {
		for (size_t i = 0; i < pipe_count(shaping); i++) {
			free(shaping->pipes[i].queues);
			free(shaping->pipes[i].bucket);
		}
		for (unsigned int port = 0; port < shaping->port_count; port++)
			free(shaping->capacities[port]);
		for (unsigned int slid = 0; slid < shaping->slid_limit; slid++)
			free(shaper->sent[slid]);
	}
	free((void *)shaping);
	free(shaper->schedulers);
	free(shaper);
}

/* Keeps `old` if its rate is right. A replacement starts empty, so that a change allows no burst.
 */
static struct bucket *bucket_for(struct shaper *shaper, struct txn *txn, struct bucket *old,
				 uint64_t rate_bps, uint32_t quantum_bytes_min)
{
	if (old != NULL && old->rate_bps == rate_bps)
		return old;

	struct bucket *bucket = txn_adopt(txn, zalloc_lines(sizeof(*bucket)));
	double bytes_per_s = (rate_bps != 0 ? (double)rate_bps : 1) / 8;
	double hz = rte_get_tsc_hz();
	uint64_t quantum_bytes = RTE_MIN(bytes_per_s * QUANTUM_S, QUANTUM_BYTES_MAX);

	if (bucket == NULL)
		return NULL;
	bucket->serial = ++shaper->serial;
	bucket->rate_bps = rate_bps;
	bucket->cycles_per_byte = hz / bytes_per_s;
	bucket->depth_cycles = hz * DEPTH_S;
	bucket->quantum_bytes = RTE_MAX(quantum_bytes, quantum_bytes_min);
	bucket->queue_bytes = bytes_per_s * QUEUE_S;
	atomic_init(&bucket->booked_until, old != NULL ? BUCKET_EMPTY : BUCKET_FULL);
	return bucket;
}

static struct slice_queue *queues_create(const struct shaper *shaper, struct txn *txn,
					 const struct slice_rate *rate)
{
	struct slice_queue *queues =
		txn_adopt(txn, zalloc_lines(shaper->worker_count * sizeof(*queues)));

	for (unsigned int i = 0; queues != NULL && i < shaper->worker_count; i++) {
		queues[i].slid = rate->slid;
		queues[i].port = rate->port;
	}
	return queues;
}

/* NULL if that generation, which may itself be NULL, has no such slice or port. */
static const struct pipe *find_pipe(const struct shaping *shaping, unsigned int slid,
				    unsigned int port)
{
	if (slid >= shaping_slid_limit(shaping) || port >= shaping->port_count)
		return NULL;
	return &shaping->pipes[shaping_pipe_index(shaping, slid, port)];
}

/* Where the pipe at `index` of one generation is in a later one, which may have more ports. */
static size_t later_index(const struct shaping *old, const struct shaping *next, size_t index)
{
	return shaping_pipe_index(next, index / old->port_count, index % old->port_count);
}

static void add_rate(struct shaping *next, struct txn *txn, const struct slice_rate *rate)
{
	struct shaper *shaper = next->shaper;
	const struct shaping *old = shaper->current;
	struct pipe *pipe = &next->pipes[shaping_pipe_index(next, rate->slid, rate->port)];
	const struct pipe *former = find_pipe(old, rate->slid, rate->port);
	uint64_t capacity_bps = next->ports->ports[rate->port].rate_bps;

	if (pipe->queues == NULL)
		pipe->queues = queues_create(shaper, txn, rate);
	pipe->bucket =
		bucket_for(shaper, txn, former != NULL ? former->bucket : NULL, rate->rate_bps, 0);
	pipe->borrow = rate->borrow && capacity_bps != 0;
	if (!pipe->borrow || next->capacities[rate->port] != NULL)
		return;
	next->lending_ports |= RTE_BIT64(rate->port);
	next->capacities[rate->port] =
		bucket_for(shaper, txn, old != NULL ? old->capacities[rate->port] : NULL,
			   capacity_bps, LOAN_BYTES_MIN);
}

static void add_slices(struct shaping *next, struct txn *txn)
{
	struct shaper *shaper = next->shaper;
	const struct slice_table *slices = next->slices;
	size_t counters_size = shaper->worker_count * PORT_MAX * sizeof(struct traffic);

	for (unsigned int slid = 0; slid < next->slid_limit; slid++) {
		if (!slice_is_known(slices, slid) || shaper->sent[slid] != NULL)
			continue;

		struct traffic *sent = txn_adopt(txn, zalloc_lines(counters_size));

		TXN_SET(txn, shaper->sent[slid], sent);
	}
	for (size_t i = 0; i < slices->rate_count; i++)
		add_rate(next, txn, &slices->rates[i]);
	if (slices->rate_count > 0)
		next->queue_share = shaper->buffers_max / 2 / slices->rate_count;
}

static void retire(struct txn *txn, const struct shaping *old, const struct shaping *next)
{
	for (size_t i = 0; i < pipe_count(old); i++)
		if (old->pipes[i].bucket != NULL &&
		    old->pipes[i].bucket != next->pipes[later_index(old, next, i)].bucket)
			txn_retire(txn, old->pipes[i].bucket);
	for (unsigned int port = 0; port < old->port_count; port++)
		if (old->capacities[port] != NULL &&
		    old->capacities[port] != next->capacities[port])
			txn_retire(txn, old->capacities[port]);
	txn_retire(txn, old);
}

static unsigned int slid_limit_of(const struct slice_table *slices)
{
	for (size_t word = slices != NULL ? ARRAY_SIZE(slices->known) : 0; word-- > 0;)
		if (slices->known[word] != 0)
			return word * 64 + rte_fls_u64(slices->known[word]);
	return 0;
}

const struct shaping *shaper_prepare(struct shaper *shaper, struct txn *txn,
				     const struct slice_table *slices,
				     const struct port_table *ports)
{
	const struct shaping *old = shaper->current;

	if (old != NULL && old->slices == slices && old->ports == ports)
		return txn->failed ? NULL : old;

	unsigned int slid_limit = RTE_MAX(slid_limit_of(slices), shaping_slid_limit(old));
	size_t pipes_size = (size_t)slid_limit * ports->count * sizeof(struct pipe);
	struct shaping *next = pipes_size > 0 ? txn_alloc(txn, sizeof(*next) + pipes_size) : NULL;

	if (next == NULL)
		return NULL;
	next->shaper = shaper;
	next->generation = ++shaper->serial;
	next->port_count = ports->count;
	next->slid_limit = slid_limit;
	next->slices = slices;
	next->ports = ports;
	for (size_t i = 0; old != NULL && i < pipe_count(old); i++)
		if (old->pipes[i].queues != NULL)
			next->pipes[later_index(old, next, i)].queues = old->pipes[i].queues;
	if (slices != NULL)
		add_slices(next, txn);
	if (old != NULL)
		retire(txn, old, next);
	TXN_SET(txn, shaper->current, next);
	return txn->failed ? NULL : next;
}

unsigned int shaping_slid_limit(const struct shaping *shaping)
{
	return shaping != NULL ? shaping->slid_limit : 0;
}

static void add_worker_traffic(struct traffic *sum, const struct traffic *part)
{
	sum->packets += __atomic_load_n(&part->packets, __ATOMIC_RELAXED);
	sum->bytes += __atomic_load_n(&part->bytes, __ATOMIC_RELAXED);
}

bool shaping_read(const struct shaping *shaping, unsigned int slid, unsigned int port,
		  struct slice_stats *stats)
{
	if (slid >= shaping_slid_limit(shaping))
		return false;

	const struct shaper *shaper = shaping->shaper;
	const struct pipe *pipe = &shaping->pipes[shaping_pipe_index(shaping, slid, port)];
	bool configured = shaping->slices != NULL && slice_is_known(shaping->slices, slid);

	/* Then this generation has no counters for it, though a later one may be creating them. */
	if (!configured && pipe->queues == NULL)
		return false;
	*stats = (struct slice_stats){.rate_bps = pipe->bucket != NULL ? pipe->bucket->rate_bps : 0,
				      .borrow = pipe->borrow};
	for (unsigned int i = 0; i < shaper->worker_count; i++)
		add_worker_traffic(&stats->sent, shaping_sent(shaping, slid, port, i));
	for (unsigned int i = 0; pipe->queues != NULL && i < shaper->worker_count; i++) {
		const struct slice_queue *queue = &pipe->queues[i];

		add_worker_traffic(&stats->dropped, &queue->dropped);
		stats->queued.packets += __atomic_load_n(&queue->frames, __ATOMIC_RELAXED);
		stats->queued.bytes += __atomic_load_n(&queue->bytes, __ATOMIC_RELAXED);
		stats->borrowed_bytes += __atomic_load_n(&queue->borrowed_bytes, __ATOMIC_RELAXED);
	}
	return configured || stats->queued.packets > 0;
}
