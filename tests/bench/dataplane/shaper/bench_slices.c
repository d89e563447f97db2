/*
 * Slices, Flow-IDs and classifiers through the worker's own code, on one core: what each costs, and
 * whether a slice that is offered three times its rate gets its rate and harms nobody.
 */
#include <inttypes.h>
#include <stdio.h>

#include <rte_cycles.h>

#include "base/digest.h"
#include "dataplane/shaper/shaper.h"
#include "net/headers.h"
#include "rig/frame.h"
#include "rig/rig.h"
#include "rig/samples.h"
#include "rig/smoke.h"

#define SLICES 256
#define BURST 128
#define BURSTS_MAX 10000
#define BURSTS bench_size(BURSTS_MAX, 200)
#define BURSTS_A_TURN 100
#define SMALL_FRAME 60
#define LABEL 16001
#define SPI_FLAG 0x80
#define EL_OFFSET (ETHER_HEADER_SIZE + 2 * LSE_SIZE)

#define RATE_BPS 200e6
#define PACED_FRAME 500
#define WARM_UP_S 0.2
#define MEASURED_S (bench_size(3000, 300) / 1000.0)

static const char base[] =
	"{" RIG_PORT_AND_NEXTHOPS ",'nodes':{'n':{'elc':true,'erld':10,'flc':true,'frld':10}},"
	"'sids':{'16001':{'type':'node','node':'n'}},"
	"'labels':{'16001':{'paths':[{'via':'a','out':[16001]},{'via':'b','out':[16001]},"
	"{'via':'c','out':[16001]},{'via':'d','out':[16001]}]}},"
	"'policies':{'one':{'candidates':[{'lists':[{'segments':[16001]}]}]}}}";

enum feature {
	PLAIN,
	SLICED,
	CLASSIFIED, /* into slices */
	MARKED,
	FEATURE_COUNT,
};

static const char *const feature_names[] = {"plain", "256 slices", "256 slices by classifier",
					    "256 Flow-IDs"};

/* Route, classifier, slice and flow number n are all for 10.0.n.0/24. */
static void add_entries(struct rig *rig, enum feature feature, unsigned int n, double rate_bps)
{
	struct buffer patch = {0};

	buffer_printf(&patch, "{'routes':{'10.0.%u.0/24':{'policy':'one'", n);
	if (feature == SLICED)
		buffer_printf(&patch, ",'slice':%u", n);
	if (feature == MARKED)
		buffer_printf(&patch, ",'flow_id':%u", 1000 + n);
	buffer_append_string(&patch, "}}");
	if (feature == SLICED || feature == CLASSIFIED)
		buffer_printf(&patch,
			      ",'router':{'slicing':{'bits':8,'spi_bit':0}},"
			      "'slices':{'%u':{'ports':{'p':{'rate_bps':%.0f}}}}",
			      n, rate_bps);
	if (feature == CLASSIFIED)
		buffer_printf(&patch,
			      ",'classifiers':{'c%u':{'priority':%u,'slice':%u,"
			      "'match':{'dst':'10.0.%u.0/24','protocol':17,'dst_port':[1,1023]}}}",
			      n, n, n, n);
	if (feature == MARKED)
		buffer_printf(&patch, ",'router':{'marking':{'period_ms':1000}},'flows':{'%u':{}}",
			      1000 + n);
	buffer_append_string(&patch, "}");
	rig_change(rig, EDIT_PATCH, rig_json(patch.data), NULL);
	buffer_free(&patch);
}

/* An IP packet for number `n`; or with `transit`, the same as its ingress would send it. */
static struct rte_mbuf *make_frame(enum feature feature, bool transit, unsigned int n,
				   unsigned int size)
{
	static uint64_t seed;
	uint64_t random = digest_word(0, seed++);
	const uint32_t labels[] = {LABEL,
				   LABEL_ELI,
				   n << 12 | 16 | (random & 0xfff),
				   LABEL_EXTENSION,
				   LABEL_FLOW_ID_INDICATOR,
				   1000 + n};
	const struct frame_spec spec = {.depth = !transit	     ? 0
						 : feature == MARKED ? 6
								     : 3,
					.labels = labels,
					.src = 0x0b000000 | random >> 48,
					.dst = 0x0a000001 | n << 8,
					.src_port = random >> 16,
					.size = size};
	uint8_t frame[PACED_FRAME];
	size_t built = frame_build(frame, &spec);

	if (transit && (feature == SLICED || feature == CLASSIFIED))
		store_be32(frame + EL_OFFSET, load_be32(frame + EL_OFFSET) | SPI_FLAG);
	return rig_mbuf(frame, built, built);
}

static struct slice_stats stats_of(const struct rig *rig, unsigned int slid)
{
	struct slice_stats stats = {0};

	shaping_read(router_snapshot(rig->router)->shaping, slid, 0, &stats);
	return stats;
}

static struct counters counters_of(const struct rig *rig)
{
	struct counters sum = {0};

	workers_read_counters(router_workers(rig->router), &sum);
	return sum;
}

static void check_all_sent(const struct rig *rig, enum feature feature)
{
	struct counters sum = counters_of(rig);
	uint64_t shaped = 0;

	for (unsigned int slid = 0; slid < SLICES; slid++)
		shaped += stats_of(rig, slid).sent.packets;
	if (sum.tx[0].packets != sum.rx[0].packets ||
	    shaped != (feature == SLICED || feature == CLASSIFIED ? sum.rx[0].packets : 0))
		rte_exit(EXIT_FAILURE, "%s: frames did not leave as they should\n",
			 feature_names[feature]);
}

static void take_samples(struct rig *rig, enum feature feature, bool transit, double *samples)
{
	static uint64_t seed;
	struct rte_mbuf *mbufs[BURST];

	for (unsigned int burst = 0; burst < BURSTS_A_TURN; burst++) {
		for (unsigned int i = 0; i < BURST; i++)
			mbufs[i] = make_frame(feature, transit, digest_word(1, seed++) % SLICES,
					      SMALL_FRAME);

		uint64_t start = rte_rdtsc_precise();

		rig_receive(rig, 0, mbufs, BURST);
		samples[burst] = (double)(rte_rdtsc_precise() - start) / BURST;
	}
}

/* The cases take turns, so that a change in the machine's speed meets them all alike. */
static void measure_costs(void)
{
	static double samples[FEATURE_COUNT][2][BURSTS_MAX];
	struct rig *rigs[FEATURE_COUNT];

	for (enum feature feature = PLAIN; feature < FEATURE_COUNT; feature++) {
		rigs[feature] = rig_open(rig_json(base), NULL);
		/* Together 128 Gbit/s: each slice is shaped, and stays within its rate. */
		for (unsigned int n = 0; n < SLICES; n++)
			add_entries(rigs[feature], feature, n, 500e6);
	}
	for (unsigned int done = 0; done < BURSTS; done += BURSTS_A_TURN)
		for (enum feature feature = PLAIN; feature < FEATURE_COUNT; feature++)
			for (int transit = 0; transit < 2; transit++)
				take_samples(rigs[feature], feature, transit,
					     &samples[feature][transit][done]);

	printf("TSC cycles per packet, and the share of the plain rate that is kept\n"
	       "%-26s%14s%14s\n",
	       "", "impose", "swap");
	for (enum feature feature = PLAIN; feature < FEATURE_COUNT; feature++) {
		check_all_sent(rigs[feature], feature);
		rig_close(rigs[feature]);
		printf("%-26s", feature_names[feature]);
		for (int transit = 0; transit < 2; transit++) {
			double cycles = median(samples[feature][transit], BURSTS);

			printf("%8.1f %4.0f%%", cycles,
			       100 * median(samples[PLAIN][transit], BURSTS) / cycles);
		}
		printf("\n");
	}
}

struct source {
	const char *name;
	enum feature feature;
	double load; /* as a multiple of RATE_BPS */
	uint64_t offered;
};

static double seconds_since(uint64_t start_ns)
{
	return (double)(monotonic_ns() - start_ns) / NS_PER_SECOND;
}

/*
 * Source n feeds slice n. Each sends the frames that have become due, a few at a time. Returns the
 * longest turn, which is long only if the core was taken away.
 */
static double offer_until(struct rig *rig, struct source *sources, size_t count, uint64_t start_ns,
			  double until_s)
{
	double now_s = seconds_since(start_ns);
	double longest_s = 0;

	while (now_s < until_s) {
		struct rte_mbuf *mbufs[BURST];
		unsigned int filled = 0;
		double before_s = now_s;

		now_s = seconds_since(start_ns);
		longest_s = RTE_MAX(longest_s, now_s - before_s);
		for (size_t n = 0; n < count; n++) {
			uint64_t due = now_s * sources[n].load * RATE_BPS / 8 / PACED_FRAME;

			for (; sources[n].offered < due && filled < (n + 1) * BURST / count;
			     sources[n].offered++)
				mbufs[filled++] =
					make_frame(sources[n].feature, true, n, PACED_FRAME);
		}
		rig_receive(rig, 0, mbufs, filled);
	}
	return longest_s;
}

static void measure_rates(void)
{
	struct source sources[] = {{"over its rate", SLICED, 3, 0},
				   {"within its rate", SLICED, 0.9, 0},
				   {"unsliced", PLAIN, 3, 0}};
	struct rig *rig = rig_open(rig_json(base), NULL);

	add_entries(rig, SLICED, 0, RATE_BPS);
	add_entries(rig, SLICED, 1, RATE_BPS);

	uint64_t start_ns = monotonic_ns();

	offer_until(rig, sources, ARRAY_SIZE(sources), start_ns, WARM_UP_S);

	uint64_t bytes = stats_of(rig, 0).sent.bytes;
	uint64_t measured_ns = monotonic_ns();
	double longest_s =
		offer_until(rig, sources, ARRAY_SIZE(sources), start_ns, WARM_UP_S + MEASURED_S);

	measured_ns = monotonic_ns() - measured_ns;
	bytes = stats_of(rig, 0).sent.bytes - bytes;
	while (counters_of(rig).queued > 0)
		rig_receive(rig, 0, NULL, 0);

	uint64_t sent[] = {stats_of(rig, 0).sent.packets, stats_of(rig, 1).sent.packets,
			   counters_of(rig).tx[0].packets};

	sent[2] -= sent[0] + sent[1];
	printf("\nTwo slices of %.0f Mbit/s and unsliced traffic on one port\n%-16s%8s%10s%10s\n",
	       RATE_BPS / 1e6, "", "load", "offered", "lost");
	for (size_t n = 0; n < ARRAY_SIZE(sources); n++)
		printf("%-16s%7.1fx%10" PRIu64 "%10" PRIu64 "\n", sources[n].name, sources[n].load,
		       sources[n].offered, sources[n].offered - sent[n]);
	printf("The slice that is over its rate got %.2f%% of it.\n",
	       100 * 8 * (double)bytes * NS_PER_SECOND / (double)measured_ns / RATE_BPS);
	printf("The longest stall was %.1f ms; a slice makes up for 10 ms.\n", 1000 * longest_s);
	rig_close(rig);
}

int main(void)
{
	rig_pool();
	measure_costs();
	measure_rates();
	return 0;
}
