#include "unit/unit.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/util.h"
#include "dataplane/marking/count.h"
#include "dataplane/marking/report.h"
#include "net/label.h"

#define PERIOD_MS 1000
#define FLOW 1000

static struct marking *marking;
static struct marking_report report;
static uint32_t period_ms;

static void at(uint64_t time_ms)
{
	marking_set_clock(marking, time_ms * NS_PER_MS);
}

static void set_period(uint32_t ms)
{
	period_ms = ms;
	marking_set_period(marking, ms);
}

static int setup(void **state __attribute__((unused)))
{
	marking = marking_create(2);
	at(10000);
	set_period(PERIOD_MS);
	return 0;
}

static int teardown(void **state __attribute__((unused)))
{
	marking_report_free(&report);
	marking_destroy(marking);
	return 0;
}

static struct marker *burst_on(unsigned int worker)
{
	struct marker *marker = marking_marker(marking, worker);

	marker_begin_burst(marker, period_ms);
	return marker;
}

static uint32_t stamp(unsigned int worker, uint64_t time_ms)
{
	at(time_ms);
	return marker_stamp(burst_on(worker), FLOW);
}

static void observe(unsigned int worker, uint32_t flow_id, uint32_t bits)
{
	marker_observe(burst_on(worker), flow_id << LSE_LABEL_SHIFT | bits, MARKING_TRANSIT);
}

static void read_report(struct marking_query query)
{
	marking_report_free(&report);
	assert_int_equal(marking_report(marking, &query, &report), 0);
}

static void read_at(uint64_t time_ms)
{
	at(time_ms);
	read_report((struct marking_query){0});
}

static void assert_block(size_t index, uint64_t start_ms, uint64_t packets, bool complete)
{
	assert_true(index < report.block_count);
	assert_int_equal(report.blocks[index].start_ms, start_ms);
	assert_int_equal(report.blocks[index].packets, packets);
	assert_int_equal(report.blocks[index].complete, complete);
}

TEST(the_color_flips_each_period)
{
	assert_int_equal(stamp(0, 10000), 0);
	assert_int_equal(stamp(0, 10999), 0);
	assert_int_equal(stamp(0, 11000), LSE_FLOW_LOSS_COLOR);
	assert_int_equal(stamp(1, 11999), LSE_FLOW_LOSS_COLOR);
	assert_int_equal(stamp(0, 14000), 0);
}

TEST(one_sample_a_block_among_all_workers_and_none_at_the_edges)
{
	assert_int_equal(stamp(0, 10249), 0);
	assert_int_equal(stamp(1, 10250), LSE_FLOW_DELAY_SAMPLE);
	assert_int_equal(stamp(0, 10251), 0);
	assert_int_equal(stamp(1, 10500), 0);
	assert_int_equal(marker_stamp(burst_on(0), FLOW + 1), LSE_FLOW_DELAY_SAMPLE);
	assert_int_equal(stamp(0, 11749), LSE_FLOW_LOSS_COLOR | LSE_FLOW_DELAY_SAMPLE);
	assert_int_equal(stamp(0, 12750), 0);
	at(20000);
	read_report((struct marking_query){.flow_id = FLOW});
	assert_int_equal(report.block_count, 3);
	assert_block(0, 10000, 4, true);
	assert_int_equal(report.blocks[0].first_ns, 10249 * NS_PER_MS);
	assert_int_equal(report.blocks[0].sample_ns, 10250 * NS_PER_MS);
	assert_int_equal(report.blocks[0].last_ns, 10500 * NS_PER_MS);
	assert_true(report.blocks[0].has_sample);
	assert_false(report.blocks[2].has_sample);
}

TEST(late_and_early_packets_go_to_the_block_of_their_color)
{
	at(11499);
	observe(0, FLOW, 0);
	at(11500);
	observe(0, FLOW, 0);
	observe(1, FLOW, 0);
	observe(0, FLOW, LSE_FLOW_LOSS_COLOR);
	at(12300);
	observe(0, FLOW, 0);
	read_at(20000);
	assert_int_equal(report.block_count, 3);
	assert_block(0, 10000, 1, true);
	assert_block(1, 11000, 1, true);
	assert_block(2, 12000, 3, true);
}

TEST(a_block_closes_half_a_period_after_its_end)
{
	stamp(0, 10000);
	read_at(11499);
	assert_int_equal(report.block_count, 0);
	read_at(11500);
	assert_block(0, 10000, 1, true);
	assert_int_equal(report.span_count, 1);
	assert_int_equal(report.spans[0].from_ms, 10000);
	assert_int_equal(report.spans[0].until_ms, 11000);
}

TEST(a_duplicated_sample_gives_no_time)
{
	observe(0, FLOW, LSE_FLOW_DELAY_SAMPLE);
	observe(1, FLOW, LSE_FLOW_DELAY_SAMPLE);
	read_at(20000);
	assert_block(0, 10000, 2, true);
	assert_false(report.blocks[0].has_sample);
}

TEST(a_change_of_period_spoils_only_the_blocks_that_it_cuts)
{
	stamp(0, 10100);
	stamp(0, 12100);
	at(12150);
	set_period(100);
	assert_int_equal(stamp(0, 12190), LSE_FLOW_LOSS_COLOR);
	assert_int_equal(stamp(0, 12200), 0);
	at(13000);
	set_period(0);
	read_at(20000);
	assert_int_equal(report.span_count, 2);
	assert_block(0, 10000, 1, true);
	assert_block(1, 12000, 1, false);
	assert_block(2, 12100, 1, false);
	assert_block(3, 12200, 1, true);
	assert_int_equal(report.blocks[3].period_ms, 100);
}

TEST(flows_beyond_the_bound_are_counted_together)
{
	const uint32_t beyond = 16 + MARKING_FLOWS_MAX;

	for (int round = 0; round < 2; round++)
		for (uint32_t flow_id = 16; flow_id < beyond + 5; flow_id++)
			observe(0, flow_id, 0);
	observe(1, beyond, 0);
	read_at(20000);
	assert_int_equal(report.block_count, MARKING_FLOWS_MAX + 1);
	for (size_t i = 0; i < MARKING_FLOWS_MAX; i++)
		assert_block(i, 10000, 2, true);
	assert_block(MARKING_FLOWS_MAX, 10000, 1, false);
	assert_int_equal(report.untracked_count, 1);
	assert_int_equal(report.untracked[0].packets, 10);
	assert_int_equal(marking_untracked_packets(marking), 10);

	observe(0, beyond, 0);
	at(30000);
	read_report((struct marking_query){.last = 1});
	assert_int_equal(report.block_count, 1);
	assert_int_equal(report.untracked_count, 0);
	assert_block(0, 20000, 1, true);
	assert_int_equal(report.spans[0].from_ms, 20000);
}

TEST(a_block_that_one_worker_forgot_is_not_reported_in_part)
{
	const uint64_t blocks = MARKING_JOURNAL_SIZE + 10;

	stamp(1, 10000);
	for (uint64_t i = 0; i < blocks; i++)
		stamp(0, 10000 + i * PERIOD_MS);
	read_at(20000 + blocks * PERIOD_MS);
	assert_int_equal(report.block_count, MARKING_JOURNAL_SIZE - 1);
	assert_block(0, 21000, 1, true);
	assert_int_equal(report.spans[0].from_ms, 21000);
}

static uint64_t time_in_buffer(const struct rte_mbuf *mbuf)
{
	return *(const uint64_t *)mbuf * NS_PER_MS;
}

TEST(a_replay_goes_by_its_packets_even_if_time_runs_backwards)
{
	const uint64_t times_ms[] = {5100, 9100, 5200, 0, 6000};

	marking_follow_packets(marking, time_in_buffer);

	struct marker *marker = burst_on(0);

	for (size_t i = 0; i < ARRAY_SIZE(times_ms); i++) {
		marker_begin_packet(marker, (const struct rte_mbuf *)&times_ms[i]);
		marker_stamp(marker, FLOW);
	}
	read_report((struct marking_query){0});
	assert_int_equal(report.block_count, 3);
	assert_block(0, 5000, 3, true);
	assert_block(1, 6000, 1, true);
	assert_block(2, 9000, 1, true);
}

#define RACE_FLOWS 5000
static atomic_bool race_over;

static void *count_in_every_block(void *unused __attribute__((unused)))
{
	for (uint64_t block = 10; block < 400; block++) {
		at(block * PERIOD_MS);

		struct marker *marker = burst_on(0);

		for (uint32_t i = 0; i < (1 + block % 3) * RACE_FLOWS; i++)
			marker_stamp(marker, 16 + i % RACE_FLOWS);
	}
	race_over = true;
	return NULL;
}

TEST(a_report_holds_whole_blocks_while_the_worker_laps_it)
{
	pthread_t worker;
	size_t wrong = 0;

	assert_int_equal(pthread_create(&worker, NULL, count_in_every_block, NULL), 0);
	for (bool last = false; !last;) {
		last = race_over;
		read_report((struct marking_query){0});
		wrong += report.block_count % RACE_FLOWS;
		for (size_t i = 0; i < report.block_count; i++)
			wrong += report.blocks[i].packets !=
				 1 + report.blocks[i].start_ms / PERIOD_MS % 3;
	}
	pthread_join(worker, NULL);
	assert_true(report.block_count > 0);
	assert_int_equal(wrong, 0);
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(the_color_flips_each_period),
		CASE(one_sample_a_block_among_all_workers_and_none_at_the_edges),
		CASE(late_and_early_packets_go_to_the_block_of_their_color),
		CASE(a_block_closes_half_a_period_after_its_end),
		CASE(a_duplicated_sample_gives_no_time),
		CASE(a_change_of_period_spoils_only_the_blocks_that_it_cuts),
		CASE(flows_beyond_the_bound_are_counted_together),
		CASE(a_block_that_one_worker_forgot_is_not_reported_in_part),
		CASE(a_replay_goes_by_its_packets_even_if_time_runs_backwards),
		CASE(a_report_holds_whole_blocks_while_the_worker_laps_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
