/*
 * The measurement behind lib/snapshot/rendezvous.h: three ways to choose among four weighted paths.
 * The rivals are a table of buckets for each group, and the hash-threshold method of RFC 2992.
 */
#include <stdio.h>

#include <rte_cycles.h>

#include "base/digest.h"
#include "dataplane/datapath/choose.h"
#include "net/flow_hash.h"
#include "rig/samples.h"
#include "rig/smoke.h"

#define BURSTS 4000
#define BUCKETS 16384 /* keeps a share within about 1.5% of its due */
#define FAILING_PATH 1

/* One group, as each method stores it. */
static struct group *groups;
static uint8_t (*tables)[BUCKETS];
static uint32_t (*thresholds)[QUAD_LANES - 1];

/* A burst: each packet has a hash and a group, and gets a choice. */
static struct forwarder fw;
static uint32_t group_numbers[BURST_MAX];

static void fill_table(size_t number)
{
	/* rendezvous_winner() reads whole vectors. */
	uint32_t keys[SIMD_LANES_MAX] = {0};
	float weights[SIMD_LANES_MAX] = {0};

	memcpy(keys, groups[number].shortlist.keys, sizeof(groups->shortlist.keys));
	memcpy(weights, groups[number].shortlist.weights, sizeof(groups->shortlist.weights));
	for (uint32_t bucket = 0; bucket < BUCKETS; bucket++)
		tables[number][bucket] =
			rendezvous_winner(keys, weights, QUAD_LANES, hash_word(0, bucket));
}

static void fill_thresholds(size_t number)
{
	const float *weights = groups[number].shortlist.weights;
	const double total = weights[0] + weights[1] + weights[2] + weights[3];
	double below = 0;

	for (size_t path = 0; path < RTE_DIM(*thresholds); path++) {
		below += weights[path];
		thresholds[number][path] = below / total * UINT32_MAX;
	}
}

static void by_rendezvous(void)
{
	choose_places(&fw);
}

static void by_table(void)
{
	for (size_t i = 0; i < BURST_MAX; i++)
		fw.choice[i] =
			tables[group_numbers[i]][fw.hash[i] % BUCKETS] * sizeof(struct rewrite);
}

static void by_thresholds(void)
{
	for (size_t i = 0; i < BURST_MAX; i++) {
		const uint32_t *ends = thresholds[group_numbers[i]];
		const uint32_t hash = fw.hash[i];

		fw.choice[i] = ((hash > ends[0]) + (hash > ends[1]) + (hash > ends[2])) *
			       sizeof(struct rewrite);
	}
}

static const struct method {
	const char *name;
	void (*choose)(void);
	void (*fill)(size_t number); /* NULL if the keys and weights are all that it needs */
	size_t bytes;
} methods[] = {
	{"rendezvous", by_rendezvous, NULL, offsetof(struct shortlist, paths)},
	{"bucket table", by_table, fill_table, sizeof(*tables)},
	{"hash-threshold", by_thresholds, fill_thresholds, sizeof(*thresholds)},
};

static void make_burst(uint64_t burst, uint32_t group_count)
{
	fw.count = BURST_MAX;
	for (size_t i = 0; i < BURST_MAX; i++) {
		const uint64_t random = digest_word(burst, i);

		group_numbers[i] = (random >> 32) % group_count;
		fw.group[i] = &groups[group_numbers[i]];
		fw.hash[i] = random;
	}
}

static double cycles_of(const struct method *method, uint32_t group_count)
{
	static double samples[BURSTS];

	for (size_t burst = 0; burst < BURSTS; burst++) {
		make_burst(burst, group_count);

		const uint64_t start = rte_rdtsc_precise();

		method->choose();
		samples[burst] = (double)(rte_rdtsc_precise() - start) / BURST_MAX;
	}
	return median(samples, BURSTS);
}

static void set_weight(const struct method *method, size_t path, float weight)
{
	groups[0].shortlist.weights[path] = weight;
	if (method->fill != NULL)
		method->fill(0);
}

/* Of the flows on the other paths, the share that moves when one path of group 0 fails. */
static double share_disturbed(const struct method *method)
{
	const float weight = groups[0].shortlist.weights[FAILING_PATH];
	uint32_t before[BURST_MAX];
	unsigned int others = 0;
	unsigned int moved = 0;

	for (size_t burst = 0; burst < 100; burst++) {
		make_burst(burst, 1);
		method->choose();
		memcpy(before, fw.choice, sizeof(before));
		set_weight(method, FAILING_PATH, 0);
		method->choose();
		set_weight(method, FAILING_PATH, weight);
		for (size_t i = 0; i < BURST_MAX; i++) {
			const bool other = before[i] != FAILING_PATH * sizeof(struct rewrite);

			others += other;
			moved += other && fw.choice[i] != before[i];
		}
	}
	return (double)moved / others;
}

/* Returns the milliseconds that it took, which a failure of a path of every group would take too.
 */
static double fill_all(const struct method *method, uint32_t group_count)
{
	const uint64_t start_ns = monotonic_ns();

	for (size_t number = 0; method->fill != NULL && number < group_count; number++)
		method->fill(number);
	return (double)(monotonic_ns() - start_ns) / NS_PER_MS;
}

int main(void)
{
	const uint32_t group_count = bench_size(10000, 100);

	groups = aligned_alloc(GROUP_ALIGNMENT, group_count * sizeof(*groups));
	tables = calloc(group_count, sizeof(*tables));
	thresholds = calloc(group_count, sizeof(*thresholds));
	if (groups == NULL || tables == NULL || thresholds == NULL)
		return 1;
	for (size_t number = 0; number < group_count; number++) {
		for (size_t path = 0; path < QUAD_LANES; path++) {
			groups[number].shortlist.keys[path] = rendezvous_key(digest_word(1, path));
			groups[number].shortlist.weights[path] =
				10 + digest_word(number, path) % 10;
		}
	}
	printf("%-16s%16s%10u groups%14s%12s%14s\n", "", "cycles: 1 group", group_count,
	       "bytes a group", "rebuild ms", "others moved");
	for (const struct method *method = methods; method < methods + RTE_DIM(methods); method++) {
		const double rebuild_ms = fill_all(method, group_count);

		printf("%-16s%16.1f", method->name, cycles_of(method, 1));
		printf("%17.1f%14zu%12.1f", cycles_of(method, group_count), method->bytes,
		       rebuild_ms);
		printf("%13.1f%%\n", 100 * share_disturbed(method));
	}
	return 0;
}
