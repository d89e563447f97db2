/*
 * Why lib/dataplane/shaper does not use rte_sched: what each costs for a frame of a slice that is
 * within its rate. Both get the same bursts on one core, and nothing else is done with the frames.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <rte_cycles.h>
#include <rte_eal.h>
#include <rte_sched.h>

#include "base/digest.h"
#include "dataplane/shaper/shaper.h"
#include "rig/smoke.h"

#define BURST 32
#define FRAME_SIZE 64
#define BUFFERS 2048
#define FRAMES (1 << 21)
#define PATTERN_SIZE 8192
#define ROUNDS bench_size(5, 1)
#define RATE_BYTES_PER_S UINT64_C(100000000000)

/* Buffers are reused last in, first out, as from a mempool's cache. */
static struct rte_mbuf buffers[BUFFERS];
static struct rte_mbuf *spare[BUFFERS];
static unsigned int spare_count;
static uint16_t slids[PATTERN_SIZE];

static void give_back(void *context __rte_unused, unsigned int port __rte_unused,
		      struct rte_mbuf **mbufs, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		spare[spare_count++] = mbufs[i];
}

static void on_drop(void *context __rte_unused, struct rte_mbuf *mbuf __rte_unused,
		    enum drop_reason reason __rte_unused)
{
	rte_exit(EXIT_FAILURE, "the shaper dropped a frame\n");
}

static double ns_per_frame(uint64_t start_ns)
{
	return (double)(monotonic_ns() - start_ns) / FRAMES;
}

static const struct shaping *prepare_shaper(struct shaper *shaper, struct txn *txn,
					    unsigned int slice_count)
{
	struct slice_table *slices =
		txn_alloc(txn, sizeof(*slices) + slice_count * sizeof(struct slice_rate));
	struct port_table *ports = txn_alloc(txn, sizeof(*ports) + sizeof(struct port));

	if (shaper == NULL || slices == NULL || ports == NULL)
		rte_exit(EXIT_FAILURE, "out of memory\n");
	ports->count = 1;
	for (unsigned int slid = 0; slid < slice_count; slid++) {
		slices->known[slid / 64] |= RTE_BIT64(slid % 64);
		slices->rates[slices->rate_count++] = (struct slice_rate){
			.slid = slid, .rate_bps = 8 * RATE_BYTES_PER_S / slice_count};
	}
	return shaper_prepare(shaper, txn, slices, ports);
}

static double time_shaper(unsigned int slice_count)
{
	static struct counters counters;
	const struct shaper_output out = {
		.counters = &counters, .send = give_back, .drop = on_drop};
	struct shaper *shaper = shaper_create(1, BUFFERS);
	struct txn txn = {0};
	const struct shaping *shaping = prepare_shaper(shaper, &txn, slice_count);
	uint64_t start_ns = monotonic_ns();

	for (unsigned int sent = 0; sent < FRAMES; sent += BURST) {
		struct sliced_packet burst[BURST];
		uint64_t now = rte_rdtsc();

		for (unsigned int i = 0; i < BURST; i++)
			burst[i] = (struct sliced_packet){.mbuf = spare[--spare_count],
							  .slid = slids[(sent + i) % PATTERN_SIZE]};
		shaper_enqueue(shaping, &out, burst, BURST, now);
		shaper_poll(shaping, &out, now);
	}
	shaper_flush(shaping, &out);

	double cost = ns_per_frame(start_ns);

	txn_abort(&txn);
	shaper_destroy(shaper);
	return cost;
}

static struct rte_sched_port *create_scheduler(unsigned int slice_count)
{
	const uint64_t pipe_rate = RATE_BYTES_PER_S / slice_count;
	struct rte_sched_pipe_params pipe = {.tb_rate = pipe_rate,
					     .tb_size = pipe_rate / 100,
					     .tc_period = 10,
					     .tc_ov_weight = 1,
					     .wrr_weights = {1, 1, 1, 1}};
	struct rte_sched_subport_profile_params profile = {
		.tb_rate = RATE_BYTES_PER_S, .tb_size = RATE_BYTES_PER_S / 100, .tc_period = 10};
	struct rte_sched_subport_params subport = {.n_pipes_per_subport_enabled = slice_count,
						   .pipe_profiles = &pipe,
						   .n_pipe_profiles = 1,
						   .n_max_pipe_profiles = 1};

	for (int tc = 0; tc < RTE_SCHED_TRAFFIC_CLASSES_PER_PIPE; tc++) {
		pipe.tc_rate[tc] = pipe_rate;
		profile.tc_rate[tc] = RATE_BYTES_PER_S;
		subport.qsize[tc] = tc == 0 ? BUFFERS : 2;
	}

	struct rte_sched_port *port = rte_sched_port_config(
		&(struct rte_sched_port_params){.name = "bench",
						.rate = RATE_BYTES_PER_S,
						.mtu = 1522,
						.n_subports_per_port = 1,
						.subport_profiles = &profile,
						.n_subport_profiles = 1,
						.n_max_subport_profiles = 1,
						.n_pipes_per_subport = slice_count});
	bool ready = port != NULL && rte_sched_subport_config(port, 0, &subport, 0) == 0;

	for (unsigned int slid = 0; ready && slid < slice_count; slid++)
		ready = rte_sched_pipe_config(port, 0, slid, 0) == 0;
	if (!ready)
		rte_exit(EXIT_FAILURE, "cannot set up rte_sched\n");
	return port;
}

/* Take frames out until no more than `left` are in. */
static void drain_scheduler(struct rte_sched_port *port, unsigned int left)
{
	while (spare_count + left < BUFFERS)
		spare_count += rte_sched_port_dequeue(port, &spare[spare_count], BURST);
}

/* It works best when it is never emptied, so `backlog` frames stay in it. */
static double time_scheduler(unsigned int slice_count, unsigned int backlog)
{
	struct rte_sched_port *port = create_scheduler(slice_count);
	uint64_t start_ns = monotonic_ns();

	for (unsigned int sent = 0; sent < FRAMES; sent += BURST) {
		spare_count -= BURST;
		for (unsigned int i = 0; i < BURST; i++)
			rte_sched_port_pkt_write(port, spare[spare_count + i], 0,
						 slids[(sent + i) % PATTERN_SIZE], 0, 0,
						 RTE_COLOR_GREEN);
		if (rte_sched_port_enqueue(port, &spare[spare_count], BURST) != BURST)
			rte_exit(EXIT_FAILURE, "rte_sched dropped a frame\n");
		drain_scheduler(port, backlog);
	}
	drain_scheduler(port, 0);

	double cost = ns_per_frame(start_ns);

	rte_sched_port_free(port);
	return cost;
}

static void compare(unsigned int slice_count)
{
	double shaper_ns = INFINITY;
	double shallow_ns = INFINITY;
	double deep_ns = INFINITY;

	for (unsigned int i = 0; i < PATTERN_SIZE; i++)
		slids[i] = digest_word(0, i) % slice_count;
	for (unsigned int round = 0; round < ROUNDS; round++) {
		shaper_ns = fmin(shaper_ns, time_shaper(slice_count));
		shallow_ns = fmin(shallow_ns, time_scheduler(slice_count, BURST));
		deep_ns = fmin(deep_ns, time_scheduler(slice_count, BUFFERS / 2));
	}
	printf("%6u  %10.1f  %18.1f  %20.1f\n", slice_count, shaper_ns, shallow_ns, deep_ns);
}

int main(void)
{
	char *eal[] = {"bench",		 "--no-huge", "--no-shconf", "--no-pci",
		       "--no-telemetry", "-m",	      "256",	     "--log-level=error"};

	if (rte_eal_init(ARRAY_SIZE(eal), eal) < 0)
		return EXIT_FAILURE;
	for (; spare_count < BUFFERS; spare_count++) {
		buffers[spare_count].pkt_len = FRAME_SIZE;
		buffers[spare_count].nb_segs = 1;
		spare[spare_count] = &buffers[spare_count];
	}
	printf("Nanoseconds a frame\nslices  lib/dataplane/shaper  rte_sched, %d held  rte_sched, %d held\n",
	       BURST, BUFFERS / 2);
	for (unsigned int slice_count = 16; slice_count <= 4096; slice_count *= 16)
		compare(slice_count);
	rte_eal_cleanup();
	return EXIT_SUCCESS;
}
