/* The workers as a whole: who polls which queue, and what the control thread can ask of them. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <rte_launch.h>
#include <rte_lcore.h>
#include <rte_malloc.h>

#include "dataplane/worker/internal.h"

#define SYNCHRONIZE_POLL_US 50

static int choose_pipeline(const char *name, const struct pipeline **chosen, struct error *err)
{
	for (*chosen = pipelines_available(); (*chosen)->name != NULL; (*chosen)++)
		if (name == NULL || strcmp((*chosen)->name, name) == 0)
			return 0;
	return error_set(err, -ENOTSUP, "this CPU cannot run \"%s\"; its best is \"%s\"", name,
			 pipelines_available()->name);
}

static struct rte_ring *ring_create(int socket, unsigned int flags)
{
	size_t size = rte_ring_get_memsize_elem(sizeof(struct handoff), HANDOFF_RING_SIZE);
	struct rte_ring *ring = rte_zmalloc_socket("handoff", size, RTE_CACHE_LINE_SIZE, socket);

	if (ring != NULL)
		rte_ring_init(ring, "handoff", HANDOFF_RING_SIZE, flags | RING_F_SC_DEQ);
	return ring;
}

static bool some_queue_is_shared(const struct workers *all)
{
	for (unsigned int i = 0; i < all->options.device_count; i++)
		if (all->options.devices[i].tx_queues < rte_lcore_count())
			return true;
	return false;
}

static int add_worker(struct workers *all, unsigned int lcore, pipeline_fn *pipeline,
		      const struct worker_equipment *equipment)
{
	int socket = (int)rte_lcore_to_socket_id(lcore);
	struct worker *worker =
		rte_zmalloc_socket("worker", sizeof(*worker), RTE_CACHE_LINE_SIZE, socket);
	bool spreads = all->options.spread && rte_lcore_count() > 1;

	if (worker == NULL) {
		socket = SOCKET_ID_ANY;
		worker = rte_zmalloc("worker", sizeof(*worker), RTE_CACHE_LINE_SIZE);
	}
	if (worker == NULL)
		return -ENOMEM;
	worker->all = all;
	worker->index = all->count;
	worker->pipeline = pipeline;
	worker->load.lcore = lcore;
	worker_init(worker, equipment);
	all->workers[all->count++] = worker;
	rte_rcu_qsbr_thread_register(all->rcu, worker->index);

	if (spreads && (worker->inbox = ring_create(socket, 0)) == NULL)
		return -ENOMEM;
	if (some_queue_is_shared(all) && (worker->outbox = ring_create(socket, 0)) == NULL)
		return -ENOMEM;
	/* A ring of its own, so that a control thread that is preempted holds up no worker. */
	if (worker->index == 0 &&
	    ((worker->from_control = ring_create(socket, RING_F_SP_ENQ)) == NULL ||
	     (worker->urgent_ring = ring_create(socket, RING_F_SP_ENQ)) == NULL))
		return -ENOMEM;
	return 0;
}

static int populate(struct workers *all, pipeline_fn *pipeline,
		    const struct worker_equipment *equipment)
{
	unsigned int lcore;

	all->rcu = rte_zmalloc("rcu", rte_rcu_qsbr_get_memsize(WORKER_MAX), RTE_CACHE_LINE_SIZE);
	if (all->rcu == NULL || rte_rcu_qsbr_init(all->rcu, WORKER_MAX) != 0)
		return -ENOMEM;
	RTE_LCORE_FOREACH (lcore)
		if (add_worker(all, lcore, pipeline, &equipment[all->count]) < 0)
			return -ENOMEM;
	all->receiving = all->count;
	all->forwarding = all->count;
	return 0;
}

int workers_create(const struct worker_options *options, const struct worker_equipment *equipment,
		   const struct port_table *ports, struct workers **workers, struct error *err)
{
	const struct pipeline *pipeline;

	if (choose_pipeline(options->simd, &pipeline, err) < 0)
		return err->code;

	struct workers *all = rte_zmalloc("workers", sizeof(*all), RTE_CACHE_LINE_SIZE);

	if (all == NULL)
		return error_no_memory(err);
	all->options = *options;
	if (options->burst == 0)
		all->options.burst = WORKER_BURST_DEFAULT;
	all->simd = pipeline->name;
	for (unsigned int port = 0; port < ports->count; port++)
		all->port_devices[port] = ports->ports[port].device;
	if (populate(all, pipeline->run, equipment) < 0) {
		workers_destroy(all);
		return error_no_memory(err);
	}

	unsigned int nodes[WORKER_MAX];

	for (unsigned int i = 0; i < all->count; i++)
		nodes[i] = rte_lcore_to_socket_id(all->workers[i]->load.lcore);
	if (deal_rx_queues(all, nodes, err) < 0) {
		workers_destroy(all);
		return err->code;
	}
	*workers = all;
	return 0;
}

/* The main thread may have added frames since the workers last looked. Accepts NULL. */
static void ring_destroy(struct rte_ring *ring)
{
	struct handoff left;

	while (ring != NULL && rte_ring_dequeue_elem(ring, &left, sizeof(left)) == 0)
		rte_pktmbuf_free(left.mbuf);
	rte_free(ring);
}

void workers_destroy(struct workers *workers)
{
	if (workers == NULL)
		return;
	for (unsigned int i = 0; i < workers->count; i++) {
		struct worker *worker = workers->workers[i];

		rte_free(worker->inbox);
		rte_free(worker->outbox);
		ring_destroy(worker->from_control);
		ring_destroy(worker->urgent_ring);
		rte_free(worker);
	}
	rte_free(workers->rcu);
	rte_free(workers);
}

void workers_run(struct workers *workers)
{
	struct worker *own = NULL;

	for (unsigned int i = 0; i < workers->count; i++) {
		struct worker *worker = workers->workers[i];

		if (worker->load.lcore == rte_get_main_lcore())
			own = worker;
		else
			rte_eal_remote_launch(worker_main, worker, worker->load.lcore);
	}
	if (own != NULL)
		worker_main(own);
	rte_eal_mp_wait_lcore();
}

void workers_stop(struct workers *workers)
{
	workers->stopping = true;
}

/* --- RCU --- */

void workers_publish(struct workers *workers, const struct snapshot *snapshot)
{
	/* Only the entries of new ports differ, and no worker reads those yet. */
	for (unsigned int port = 0; port < snapshot->ports->count; port++)
		if (workers->port_devices[port] != snapshot->ports->ports[port].device)
			workers->port_devices[port] = snapshot->ports->ports[port].device;
	atomic_store_explicit(&workers->snapshot, snapshot, memory_order_release);
}

uint64_t workers_grace_start(struct workers *workers)
{
	return rte_rcu_qsbr_start(workers->rcu);
}

bool workers_grace_passed(struct workers *workers, uint64_t grace)
{
	/*
	 * rte_rcu_qsbr_check() may answer from a result that another thread has cached. That would
	 * not order the workers' last reads before this thread frees what they read.
	 */
	return workers_grace_laggards(workers, grace) == 0;
}

uint64_t workers_grace_laggards(const struct workers *workers, uint64_t grace)
{
	uint64_t laggards = 0;

	for (unsigned int i = 0; i < workers->count; i++) {
		uint64_t seen = __atomic_load_n(&workers->rcu->qsbr_cnt[i].cnt, __ATOMIC_ACQUIRE);

		/* An offline reader's count is 0. */
		if (seen != 0 && seen < grace)
			laggards |= UINT64_C(1) << i;
	}
	return laggards;
}

void workers_synchronize(struct workers *workers)
{
	uint64_t grace = workers_grace_start(workers);

	while (!workers_grace_passed(workers, grace))
		usleep(SYNCHRONIZE_POLL_US);
}

/* --- Requests of the control thread --- */

void workers_pause_device(struct workers *workers, unsigned int device)
{
	workers->paused_devices |= UINT64_C(1) << device;
}

void workers_resume_device(struct workers *workers, unsigned int device)
{
	workers->paused_devices &= ~(UINT64_C(1) << device);
}

void workers_set_capture_hook(struct workers *workers, struct capture_hook *hook)
{
	workers->capture = hook;
}

struct counters *workers_control_counters(struct workers *workers)
{
	return &workers->control_counters;
}

void workers_drop(struct workers *workers, struct rte_mbuf *mbuf, enum drop_reason reason)
{
	drop_frame(&workers->control_counters, workers->capture, mbuf, reason);
}

static void hand_over(struct workers *workers, struct rte_ring *ring, struct handoff handoff)
{
	if (workers->stopping)
		workers_drop(workers, handoff.mbuf, DROP_SHUTDOWN);
	else if (rte_ring_enqueue_elem(ring, &handoff, sizeof(handoff)) < 0)
		workers_drop(workers, handoff.mbuf, DROP_HANDOFF_FULL);
	else
		workers->control_counters.queued++;
}

void workers_send(struct workers *workers, unsigned int port, struct rte_mbuf *mbuf)
{
	hand_over(workers, workers->workers[0]->from_control,
		  (struct handoff){mbuf, HANDOFF_SEND, port});
}

void workers_send_urgent(struct workers *workers, unsigned int port, struct rte_mbuf *mbuf)
{
	/* A chain may have to be flattened, which only the ordinary way does. */
	if (mbuf->next != NULL)
		workers_send(workers, port, mbuf);
	else
		hand_over(workers, workers->workers[0]->urgent_ring,
			  (struct handoff){mbuf, HANDOFF_SEND, port});
}

void workers_inject(struct workers *workers, unsigned int port, struct rte_mbuf *mbuf)
{
	hand_over(workers, workers->workers[0]->from_control,
		  (struct handoff){mbuf, HANDOFF_INJECT, port});
}

/* --- Statistics --- */

unsigned int workers_count(const struct workers *workers)
{
	return workers->count;
}

const char *workers_simd(const struct workers *workers)
{
	return workers->simd;
}

void workers_read_load(const struct workers *workers, unsigned int index, struct worker_load *load)
{
	const struct worker_load *live = &workers->workers[index]->load;

	*load = (struct worker_load){
		.lcore = live->lcore,
		.packets = __atomic_load_n(&live->packets, __ATOMIC_RELAXED),
		.bursts = __atomic_load_n(&live->bursts, __ATOMIC_RELAXED),
		.busy_cycles = __atomic_load_n(&live->busy_cycles, __ATOMIC_RELAXED),
		.forwarding_cycles = __atomic_load_n(&live->forwarding_cycles, __ATOMIC_RELAXED),
		.total_cycles = __atomic_load_n(&live->total_cycles, __ATOMIC_RELAXED),
	};
}

void workers_read_counters(const struct workers *workers, struct counters *sum)
{
	*sum = (struct counters){0};
	counters_add(sum, &workers->control_counters);
	for (unsigned int i = 0; i < workers->count; i++)
		counters_add(sum, &workers->workers[i]->counters);
	/* A frame may be seen leaving a ring before it is seen entering. */
	if ((int64_t)sum->queued < 0)
		sum->queued = 0;
}
