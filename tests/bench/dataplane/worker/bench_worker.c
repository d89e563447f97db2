/*
 * Cycles per packet through the worker's own code: from a received burst to the frames' release by
 * a net_null device, with every check and counter. Frames are in the cache, as after a copy by the
 * driver. Usage: bench_worker [CASE [SIMD]].
 */
#include <stdio.h>
#include <string.h>

#include <rte_cycles.h>

#include "base/digest.h"
#include "dataplane/datapath/forwarder.h"
#include "rig/frame.h"
#include "rig/internet.h"
#include "rig/rig.h"
#include "rig/samples.h"
#include "rig/smoke.h"

#define BURST 128
#define BURSTS_MAX 20000
#define BURSTS bench_size(BURSTS_MAX, 100)
#define FRAME_SIZE 60 /* 64 on the wire */
#define ELI 7
#define EL UINT32_MAX

static const char base[] =
	"{" RIG_PORT_AND_NEXTHOPS ",'router':{'msd':16},"
	"'nodes':{'n':{'elc':true,'erld':10}},'sids':{'16001':{'type':'node','node':'n'}},"
	"'labels':{'16000':{'local':true},'16002':{'paths':[{'via':'a'},{'via':'b'},{'via':'c'},"
	"{'via':'d'}]},'16001':{'paths':[{'via':'a','out':[16001]},{'via':'b','out':[16001]},"
	"{'via':'c','out':[16001]},{'via':'d','out':[16001]}]}},"
	"'policies':{'one':{'candidates':[{'lists':[{'segments':[16001]}]}]},"
	"'ten':{'candidates':[{'lists':[{'segments':"
	"[16001,102,103,'ELP',104,105,106,'ELP',107,108,109,110,'ELP']}]}]}}}";

struct bench_case {
	const char *name;
	const char *route;
	uint32_t routes;
	enum ip_family family;
	unsigned int depth;
	uint32_t labels[10];
	int growth; /* labels added, as a check that the work is done */
};

static const struct bench_case cases[] = {
	{"impose", "{'policy':'one'}", 1, IP_V4, 0, {0}, 3},
	{"swap", "{'drop':true}", 1, IP_V4, 3, {16001, ELI, EL}, 0},
	{"pop", "{'paths':[{'via':'a'}]}", 1, IP_V4, 3, {16000, ELI, EL}, -3},
	{"php", "{'drop':true}", 1, IP_V4, 1, {16002}, -1},
	{"impose-10-segments", "{'policy':'ten'}", 1, IP_V4, 0, {0}, 16},
	{"swap-el-at-10",
	 "{'drop':true}",
	 1,
	 IP_V4,
	 10,
	 {16001, 102, 103, 104, 105, 106, 107, 108, ELI, EL},
	 0},
	{"impose-ipv6", "{'policy':'one'}", 1, IP_V6, 0, {0}, 3},
	{"impose-100k-routes", "{'policy':'one'}", 100000, IP_V4, 0, {0}, 3},
	{"impose-1m-routes", "{'policy':'one'}", 1000000, IP_V4, 0, {0}, 3},
	{"impose-250k-ipv6", "{'policy':'one'}", 250000, IP_V6, 0, {0}, 3},
};

static uint32_t route_count(const struct bench_case *bench)
{
	return bench_size(bench->routes, RTE_MIN(bench->routes, 1000U));
}

static void add_routes(struct rig *rig, const struct bench_case *bench)
{
	struct buffer patch = {0};
	char text[IP_TEXT_SIZE];

	buffer_append_string(&patch, "{'routes':{");
	for (uint32_t i = 0; i < route_count(bench); i++) {
		struct ip_prefix prefix = internet_prefix(bench->family, i);

		buffer_printf(&patch, "%s'%s':%s", i != 0 ? "," : "",
			      ip_prefix_format(&prefix, text), bench->route);
	}
	buffer_append_string(&patch, "}}");
	rig_change(rig, EDIT_PATCH, rig_json(patch.data), NULL);
	buffer_free(&patch);
}

static struct rte_mbuf *random_frame(const struct bench_case *bench, uint64_t random)
{
	uint32_t labels[RTE_DIM(bench->labels)];
	uint8_t frame[128];
	const struct frame_spec spec = {
		.depth = bench->depth,
		.labels = labels,
		.ipv6 = bench->family == IP_V6,
		.src = 0x0a000000 | (random & 0xffff),
		.dst = internet_destination(bench->family, (random >> 32) % route_count(bench)),
		.src_port = random >> 16,
		.size = FRAME_SIZE,
	};

	for (unsigned int i = 0; i < bench->depth; i++)
		labels[i] = bench->labels[i] == EL ? 16 + random % 1000000 : bench->labels[i];
	return rig_mbuf(frame, frame_build(frame, &spec), sizeof(frame));
}

static bool all_were_sent(const struct rig *rig, const struct bench_case *bench)
{
	struct counters sum;

	workers_read_counters(router_workers(rig->router), &sum);
	return sum.tx[0].packets == sum.rx[0].packets &&
	       sum.tx[0].bytes == sum.rx[0].bytes + sum.rx[0].packets * LSE_SIZE * bench->growth;
}

static double measure(const struct bench_case *bench, const char *simd)
{
	static double samples[BURSTS_MAX];
	struct rig *rig = rig_open(rig_json(base), simd);
	struct rte_mbuf *mbufs[BURST];
	uint64_t seed = 0;

	add_routes(rig, bench);
	for (unsigned int burst = 0; burst < BURSTS; burst++) {
		for (unsigned int i = 0; i < BURST; i++)
			mbufs[i] = random_frame(bench, digest_word(0, seed++));

		uint64_t start = rte_rdtsc_precise();

		rig_receive(rig, 0, mbufs, BURST);
		samples[burst] = (double)(rte_rdtsc_precise() - start) / BURST;
	}

	bool sound = all_were_sent(rig, bench);

	rig_close(rig);
	return sound ? median(samples, BURSTS) : -1;
}

int main(int argc, char **argv)
{
	rig_pool();
	printf("TSC cycles per packet at %.1f GHz, median of %u bursts of %u\n%-20s",
	       (double)rte_get_tsc_hz() / 1e9, BURSTS, BURST, "");
	for (const struct pipeline *pipeline = pipelines_available(); pipeline->name != NULL;
	     pipeline++)
		if (argc < 3 || strcmp(argv[2], pipeline->name) == 0)
			printf("%8s", pipeline->name);
	printf("\n");
	for (size_t i = 0; i < RTE_DIM(cases); i++) {
		if (argc >= 2 && strcmp(argv[1], cases[i].name) != 0)
			continue;
		printf("%-20s", cases[i].name);
		for (const struct pipeline *pipeline = pipelines_available();
		     pipeline->name != NULL; pipeline++) {
			if (argc >= 3 && strcmp(argv[2], pipeline->name) != 0)
				continue;

			double cycles = measure(&cases[i], pipeline->name);

			if (cycles < 0) {
				printf("the frames did not leave as they should\n");
				return 1;
			}
			printf("%8.1f", cycles);
		}
		printf("\n");
	}
	return 0;
}
