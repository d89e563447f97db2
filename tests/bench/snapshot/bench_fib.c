/* The measurement behind lib/snapshot/fib.h: our trie against rte_fib, on the same IPv4 prefixes.
 */
#include <stdio.h>

#include <rte_cycles.h>
#include <rte_eal.h>
#include <rte_fib.h>
#include <rte_malloc.h>
#include <rte_memory.h>
#include <sys/mman.h>

#include "base/digest.h"
#include "rig/internet.h"
#include "rig/samples.h"
#include "rig/smoke.h"
#include "snapshot/fib.h"

#define BURST 128
#define BURSTS 5000

static double ms_since(uint64_t start_ns)
{
	return (double)(monotonic_ns() - start_ns) / NS_PER_MS;
}

static void insert_range(struct fib_store *store, struct fib *fib, uint32_t first, uint32_t end)
{
	static uint64_t serial;
	struct txn txn = {0};
	const struct cow_writer writer = {&txn, ++serial};

	for (uint32_t i = first; i < end; i++) {
		struct ip_prefix prefix = internet_prefix(IP_V4, i);

		fib_insert(store, &writer, fib, &prefix, i + 1);
	}
	txn_commit(&txn);
	txn_reclaim(&txn);
}

static struct rte_fib *build_rte_fib(uint32_t routes)
{
	struct rte_fib_conf conf = {.type = RTE_FIB_DIR24_8, .max_routes = routes};

	conf.dir24_8.nh_sz = RTE_FIB_DIR24_8_4B;
	conf.dir24_8.num_tbl8 = 64;

	struct rte_fib *fib = rte_fib_create("bench", SOCKET_ID_ANY, &conf);

	for (uint32_t i = 0; fib != NULL && i < routes; i++) {
		struct ip_prefix prefix = internet_prefix(IP_V4, i);

		rte_fib_add(fib, fib_key_of(prefix.address.bytes, IP_V4) >> 96, prefix.length,
			    i + 1);
	}
	return fib;
}

/* Prints the cycles of a lookup in each; false if they disagree. */
static bool race(const struct fib *ours, struct rte_fib *theirs, uint32_t routes)
{
	static double samples[2][BURSTS];
	uint32_t host[BURST], wire[BURST], matches[BURST];
	uint64_t hops[BURST];

	for (unsigned int burst = 0; burst < BURSTS; burst++) {
		for (unsigned int i = 0; i < BURST; i++) {
			host[i] = internet_destination(IP_V4,
						       digest_word(0, burst * BURST + i) % routes);
			wire[i] = htobe32(host[i]);
		}

		uint64_t start = rte_rdtsc_precise();

		fib_lookup(ours, IP_V4, (const uint8_t *)wire, sizeof(*wire), matches, BURST);

		uint64_t middle = rte_rdtsc_precise();

		rte_fib_lookup_bulk(theirs, host, hops, BURST);
		samples[1][burst] = (double)(rte_rdtsc_precise() - middle) / BURST;
		samples[0][burst] = (double)(middle - start) / BURST;
		for (unsigned int i = 0; i < BURST; i++)
			if (hops[i] != fib_match_leaf(matches[i]))
				return false;
	}
	printf("lookup %5.1f against %5.1f cycles\n", median(samples[0], BURSTS),
	       median(samples[1], BURSTS));
	return true;
}

static bool compare(uint32_t routes)
{
	struct fib_store store;

	if (fib_store_init(&store) < 0)
		return false;

	struct fib ours = fib_empty(&store);

	insert_range(&store, &ours, 0, routes);

	uint64_t start = monotonic_ns();

	insert_range(&store, &ours, routes, routes + 1);

	double ours_ms = ms_since(start);

	start = monotonic_ns();

	struct rte_fib *theirs = build_rte_fib(routes + 1);

	printf("%7u routes: next generation %.3f against %4.0f ms; ", routes, ours_ms,
	       ms_since(start));

	bool agree = theirs != NULL && race(&ours, theirs, routes);

	if (agree && rte_fib_select_lookup(theirs, RTE_FIB_LOOKUP_DIR24_8_VECTOR_AVX512) == 0) {
		printf("%56s", "with rte_fib's AVX-512 lookup: ");
		agree = race(&ours, theirs, routes);
	}
	rte_fib_free(theirs);
	fib_store_free(&store);
	return agree;
}

/* Ours lies on transparent huge pages, so theirs shall too. */
static int advise_huge_pages(const struct rte_memseg_list *list, void *unused)
{
	(void)unused;
	madvise(list->base_va, list->len, MADV_HUGEPAGE);
	return 0;
}

int main(void)
{
	char *options[] = {"bench_fib", "--no-huge",	     "--no-shconf",
			   "--no-pci",	"--no-telemetry",    "-m",
			   "768",	"--log-level=error", "--force-max-simd-bitwidth=512"};

	if (rte_eal_init(ARRAY_SIZE(options), options) < 0)
		return 1;
	rte_memseg_list_walk(advise_huge_pages, NULL);
	printf("our trie against rte_fib; a generation adds one route and leaves the old table whole\n");

	unsigned int routes = bench_size(1000000, 10000);

	return compare(1) && compare(routes / 10) && compare(routes) ? 0 : 1;
}
