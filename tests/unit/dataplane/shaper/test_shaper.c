#include "unit/unit.h"

#include <rte_eal.h>

#include "simulation.h"

#define MBPS UINT64_C(1000000)

#define CONFIGURE(...)                                           \
	do {                                                     \
		const struct slice_rate rates[] = {__VA_ARGS__}; \
		simulation_configure(rates, ARRAY_SIZE(rates));  \
	} while (0)

#define RUN(streams, duration_ms) simulation_run(streams, ARRAY_SIZE(streams), duration_ms)

/* Let the buckets' depth be spent, then measure for a second. */
#define MEASURE(streams) (RUN(streams, 200), RUN(streams, 1000))

#define assert_rate(bps, expected) assert_in_range(bps, (expected)*99 / 100, (expected)*101 / 100)

static struct slice_stats stats_of(unsigned int slid, unsigned int port)
{
	struct slice_stats stats;

	assert_true(shaping_read(simulation.shaping, slid, port, &stats));
	return stats;
}

TEST(a_slice_over_its_rate_harms_no_other)
{
	static struct stream streams[] = {
		{.slid = 0, .offered_bps = 300 * MBPS},
		{.slid = 65535, .offered_bps = 99 * MBPS},
		{.slid = 0, .offered_bps = 300 * MBPS, .port = 1},
	};

	CONFIGURE({.slid = 0, .rate_bps = 100 * MBPS}, {.slid = 65535, .rate_bps = 100 * MBPS});
	MEASURE(streams);
	assert_rate(streams[0].sent_bps, 100 * MBPS);
	assert_int_equal(streams[1].sent, streams[1].offered);
	assert_int_equal(streams[2].sent, streams[2].offered);

	struct slice_stats stats = stats_of(0, 0);

	assert_int_equal(stats.sent.bytes, streams[0].sent * 1000);
	assert_int_equal(stats.dropped.packets, streams[0].dropped);
	assert_int_equal(stats.queued.packets,
			 streams[0].offered - streams[0].sent - streams[0].dropped);
	assert_int_equal(stats_of(0, 1).sent.packets, streams[2].sent);
}

TEST(rates_hold_for_any_size_of_frame_and_rate)
{
	static struct stream streams[] = {
		{.slid = 1, .offered_bps = 192000, .frame_size = 64},
		{.slid = 2, .offered_bps = 90 * MBPS, .frame_size = 9018},
		{.slid = 3, .offered_bps = 12000 * MBPS, .frame_size = 1514, .worker = 1},
	};

	CONFIGURE({.slid = 1, .rate_bps = 64000}, {.slid = 2, .rate_bps = 30 * MBPS},
		  {.slid = 3, .rate_bps = 10000 * MBPS});
	MEASURE(streams);
	assert_rate(streams[0].sent_bps, 64000);
	assert_rate(streams[1].sent_bps, 30 * MBPS);
	assert_rate(streams[2].sent_bps, 10000 * MBPS);
}

TEST(workers_share_one_rate_fairly)
{
	static struct stream streams[] = {
		{.slid = 1, .offered_bps = 500 * MBPS, .worker = 0},
		{.slid = 1, .offered_bps = 60 * MBPS, .worker = 1},
		{.slid = 1, .offered_bps = 20 * MBPS, .worker = 3},
	};

	CONFIGURE({.slid = 1, .rate_bps = 100 * MBPS});
	MEASURE(streams);
	assert_rate(streams[0].sent_bps, 40 * MBPS);
	assert_rate(streams[1].sent_bps, 40 * MBPS);
	assert_rate(streams[2].sent_bps, 20 * MBPS);
}

TEST(a_higher_class_goes_first_on_any_worker)
{
	static struct stream streams[] = {
		{.slid = 1, .offered_bps = 300 * MBPS, .tc = 0, .worker = 0},
		{.slid = 1, .offered_bps = 10 * MBPS, .tc = 7, .worker = 0},
		{.slid = 1, .offered_bps = 70 * MBPS, .tc = 5, .worker = 1},
	};

	CONFIGURE({.slid = 1, .rate_bps = 100 * MBPS});
	MEASURE(streams);
	assert_rate(streams[0].sent_bps, 20 * MBPS);
	assert_int_equal(streams[1].dropped + streams[2].dropped, 0);
	assert_in_range(streams[1].offered - streams[1].sent, 0, 2);
	assert_in_range(streams[2].offered - streams[2].sent, 0, 8);
}

TEST(a_stalled_worker_does_not_hold_up_lower_classes)
{
	static struct stream streams[] = {
		{.slid = 1, .offered_bps = 300 * MBPS, .tc = 0, .worker = 0},
		{.slid = 1, .offered_bps = 300 * MBPS, .tc = 7, .worker = 1},
	};

	CONFIGURE({.slid = 1, .rate_bps = 100 * MBPS});
	MEASURE(streams);
	assert_rate(streams[1].sent_bps, 100 * MBPS);
	simulation.stalled = 1U << 1;
	MEASURE(streams);
	assert_rate(streams[0].sent_bps, 100 * MBPS);
}

TEST(borrowers_share_what_unsliced_traffic_leaves)
{
	static struct stream streams[] = {
		{.slid = 1, .offered_bps = 900 * MBPS, .frame_size = 1500},
		{.slid = 2, .offered_bps = 900 * MBPS, .frame_size = 500},
		{.slid = 3, .offered_bps = 200 * MBPS, .worker = 1},
		{.slid = UNSLICED, .offered_bps = 200 * MBPS, .worker = 2},
	};

	simulation.capacity_bps = 1000 * MBPS;
	CONFIGURE({.slid = 1, .rate_bps = 100 * MBPS, .borrow = true},
		  {.slid = 2, .rate_bps = 200 * MBPS, .borrow = true},
		  {.slid = 3, .rate_bps = 100 * MBPS});
	MEASURE(streams);
	assert_rate(streams[0].sent_bps, 300 * MBPS);
	assert_rate(streams[1].sent_bps, 400 * MBPS);
	assert_rate(streams[2].sent_bps, 100 * MBPS);

	streams[3].offered_bps = 1500 * MBPS;
	MEASURE(streams);
	assert_rate(streams[0].sent_bps, 100 * MBPS);
	assert_rate(streams[1].sent_bps, 200 * MBPS);

	streams[1].offered_bps = streams[2].offered_bps = streams[3].offered_bps = 0;
	MEASURE(streams);
	assert_rate(streams[0].sent_bps, 900 * MBPS);
	assert_true(stats_of(1, 0).borrowed_bytes > 0);
	assert_int_equal(stats_of(3, 0).borrowed_bytes, 0);
}

TEST(borrowers_on_different_workers_share_too)
{
	static struct stream streams[] = {
		{.slid = 1, .offered_bps = 900 * MBPS, .worker = 0},
		{.slid = 2, .offered_bps = 900 * MBPS, .worker = 1},
	};

	simulation.capacity_bps = 1000 * MBPS;
	CONFIGURE({.slid = 1, .rate_bps = 100 * MBPS, .borrow = true},
		  {.slid = 2, .rate_bps = 100 * MBPS, .borrow = true});
	MEASURE(streams);
	assert_rate(streams[0].sent_bps, 500 * MBPS);
	assert_rate(streams[1].sent_bps, 500 * MBPS);

	simulation.one_tx_queue = true;
	MEASURE(streams);
	assert_rate(streams[0].sent_bps, 500 * MBPS);
	assert_rate(streams[1].sent_bps, 500 * MBPS);
}

/* Leaves 400 frames queued behind a rate at which each takes minutes. */
static struct stream *queue_up(void)
{
	static struct stream stream;

	stream = (struct stream){.slid = 1, .offered_bps = 401 * 8 * MBPS};
	CONFIGURE({.slid = 1, .rate_bps = 8});
	simulation_run(&stream, 1, 1);
	stream.offered_bps = 0;
	assert_in_range(simulation_queued(), 399, 400);
	return &stream;
}

TEST(a_new_rate_takes_over_the_queue_at_once)
{
	struct stream *stream = queue_up();

	CONFIGURE({.slid = 1, .rate_bps = 16 * MBPS});
	simulation_run(stream, 1, 100);
	assert_rate(stream->sent_bps, 16 * MBPS);
	simulation_run(stream, 1, 101);
	assert_int_equal(stream->sent, stream->offered);
	assert_int_equal(stats_of(1, 0).sent.packets, stream->offered);
}

TEST(losing_its_rate_releases_a_queue_in_order)
{
	struct stream *stream = queue_up();

	CONFIGURE({.slid = 1});
	stream->offered_bps = 20000 * MBPS;
	simulation_run(stream, 1, 2);
	assert_int_equal(stream->sent, stream->offered);
}

TEST(a_removed_slice_sends_its_queue_and_keeps_its_counters)
{
	struct stream *stream = queue_up();
	struct slice_stats stats;

	simulation_configure(NULL, 0);
	assert_true(stats_of(1, 0).queued.packets > 0);
	simulation_run(stream, 1, 1);
	assert_int_equal(stream->sent, stream->offered);
	assert_false(shaping_read(simulation.shaping, 1, 0, &stats));
	CONFIGURE({.slid = 1, .rate_bps = MBPS});
	assert_int_equal(stats_of(1, 0).sent.packets, stream->offered);
}

TEST(an_aborted_change_leaves_no_trace)
{
	const struct slice_rate faster[] = {{.slid = 1, .rate_bps = 1000 * MBPS},
					    {.slid = 9, .rate_bps = MBPS}};
	struct stream *stream = queue_up();

	simulation_abort_change(faster, ARRAY_SIZE(faster));
	simulation_run(stream, 1, 100);
	assert_int_equal(stream->sent, 1);
	assert_int_equal(shaping_slid_limit(simulation.shaping), 2);
}

TEST(frequent_changes_give_no_extra_bursts)
{
	static struct stream streams[] = {{.slid = 1, .offered_bps = 3000 * MBPS}};

	for (int i = 0; i < 100; i++) {
		CONFIGURE({.slid = 1, .rate_bps = 1000 * MBPS + i % 2});
		RUN(streams, 10);
	}
	assert_in_range(streams[0].sent * 8000, 990 * MBPS, 1020 * MBPS);
}

TEST(stuck_slices_leave_every_other_its_queue)
{
	static struct stream streams[64];
	struct slice_rate rates[ARRAY_SIZE(streams)];
	struct stream *last = &streams[ARRAY_SIZE(streams) - 1];

	for (size_t i = 0; i < ARRAY_SIZE(streams); i++) {
		rates[i] = (struct slice_rate){.slid = i, .rate_bps = 8};
		streams[i].slid = i;
	}
	simulation_configure(rates, ARRAY_SIZE(rates));
	for (struct stream *stream = streams; stream <= last; stream++) {
		stream->offered_bps = 8000 * MBPS;
		simulation_run(stream, 1, 1);
	}
	assert_int_equal(stats_of(last->slid, 0).queued.packets,
			 SIMULATION_POOL / 4 / SIMULATION_WORKERS / ARRAY_SIZE(streams));
}

TEST(random_changes_strand_and_reorder_nothing)
{
	static struct stream streams[24];
	uint64_t seed = 1;

	for (size_t i = 0; i < ARRAY_SIZE(streams); i++)
		streams[i] = (struct stream){.slid = i % 3,
					     .offered_bps = 40 * MBPS,
					     .frame_size = 64 + random_below(&seed, 3000),
					     .port = i % 2,
					     .tc = random_below(&seed, 8),
					     .worker = random_below(&seed, SIMULATION_WORKERS)};
	for (int round = 0; round < 300; round++) {
		struct slice_rate rates[6];

		for (size_t i = 0; i < ARRAY_SIZE(rates); i++)
			rates[i] = (struct slice_rate){i % 3, i % 2, random_below(&seed, 2),
						       random_below(&seed, 4) * 50 * MBPS};
		simulation.capacity_bps = random_below(&seed, 3) * 200 * MBPS;
		simulation.stalled = random_below(&seed, 4);
		simulation_configure(rates, ARRAY_SIZE(rates));
		RUN(streams, 1 + random_below(&seed, 3));
	}
	simulation.stalled = 0;
	for (size_t i = 0; i < ARRAY_SIZE(streams); i++)
		streams[i].offered_bps = 0;
	RUN(streams, 500);
	for (size_t i = 0; i < ARRAY_SIZE(streams); i++)
		assert_int_equal(streams[i].sent + streams[i].dropped, streams[i].offered);
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, simulation_setup, simulation_teardown)

int main(void)
{
	char *eal[] = {"test",	   "--no-huge",	     "--no-shconf",
		       "--no-pci", "--no-telemetry", "--log-level=error"};
	const struct CMUnitTest tests[] = {
		CASE(a_slice_over_its_rate_harms_no_other),
		CASE(rates_hold_for_any_size_of_frame_and_rate),
		CASE(workers_share_one_rate_fairly),
		CASE(a_higher_class_goes_first_on_any_worker),
		CASE(a_stalled_worker_does_not_hold_up_lower_classes),
		CASE(borrowers_share_what_unsliced_traffic_leaves),
		CASE(borrowers_on_different_workers_share_too),
		CASE(a_new_rate_takes_over_the_queue_at_once),
		CASE(losing_its_rate_releases_a_queue_in_order),
		CASE(a_removed_slice_sends_its_queue_and_keeps_its_counters),
		CASE(an_aborted_change_leaves_no_trace),
		CASE(frequent_changes_give_no_extra_bursts),
		CASE(stuck_slices_leave_every_other_its_queue),
		CASE(random_changes_strand_and_reorder_nothing),
	};

	if (rte_eal_init(ARRAY_SIZE(eal), eal) < 0)
		return 1;

	int failed = cmocka_run_group_tests(tests, NULL, NULL);

	rte_eal_cleanup();
	return failed;
}
