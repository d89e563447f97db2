#include <stdlib.h>

#include "gen/sink.h"
#include "unit/gen/traffic.h"

#define FLOWS 4
#define LENGTH 60
#define EL_AT 22

static struct traffic traffic;
static struct sink *sink;

static int set_up(void **state __rte_unused)
{
	traffic = labelled_traffic(FLOWS);
	sink = sink_new(&traffic, false);
	sink_begin_trial(sink, true);
	return 0;
}

static int tear_down(void **state __rte_unused)
{
	sink_free(sink);
	traffic_free(&traffic);
	return 0;
}

static uint8_t *build(uint64_t sequence)
{
	static uint8_t bytes[TRAFFIC_SIZE_MAX];
	struct traffic_cursor cursor = {.traffic = &traffic};

	traffic_seek(&cursor, sequence);
	assert_int_equal(traffic_emit(&cursor, bytes), LENGTH);
	return bytes;
}

static void arrive(const uint8_t *bytes, uint64_t now_ns)
{
	sink_take(sink, &(struct backend_frame){bytes, LENGTH, LENGTH}, 1, now_ns);
}

TEST(only_order_within_a_flow_counts)
{
	static const uint64_t order[] = {3, 2, 1, 4, 0, 5, 5, 7, 6};

	sink_note_sent(sink, 8, 0);
	for (size_t i = 0; i < ARRAY_SIZE(order); i++)
		arrive(build(order[i]), 0);
	assert_int_equal(sink->counts.received, 8);
	assert_int_equal(sink->counts.reordered, 1); /* 0 after 4 */
	assert_int_equal(sink->counts.duplicated, 1);
	assert_int_equal(sink->counts.flows, FLOWS);
	assert_int_equal(sink->counts.entropy_labels, FLOWS);
	assert_int_equal(sink->counts.path_count, 1);
}

static void check_known_layout(uint8_t *frame, uint32_t length)
{
	static struct known_layouts layouts;

	memset(&layouts, 0, sizeof(layouts));

	const uint32_t length_at = known_layouts_parse(&layouts, frame, length).ip_at + 2;

	assert_true(
		known_layout_fits(&layouts.slots[frame[5] % KNOWN_LAYOUT_SLOTS], frame, length));
	for (uint32_t bit = 0; bit < 8 * length; bit++) {
		frame[bit / 8] ^= 1 << bit % 8;

		const struct frame_layout parsed = frame_parse(frame, length);
		const struct frame_layout known = known_layouts_parse(&layouts, frame, length);

		assert_int_equal(known.path_key, parsed.path_key);
		assert_int_equal(known.entropy_label, parsed.entropy_label);
		if (bit / 8 != length_at + 1)
			assert_int_equal(known.stamp_at, parsed.stamp_at);
		frame[bit / 8] ^= 1 << bit % 8;
	}
}

TEST(a_known_layout_agrees_with_parsing_whichever_bit_changes)
{
	uint8_t *frame = build(0);
	uint8_t *stack = frame + ETHER_HEADER_SIZE;
	uint32_t length = LENGTH;

	/* Each round repeats the top label once more. */
	for (unsigned int depth = 3; depth <= STACK_READ_MAX; depth++, length += LSE_SIZE) {
		check_known_layout(frame, length);
		memmove(stack + LSE_SIZE, stack, length - ETHER_HEADER_SIZE);
	}
}

TEST(strays_do_not_hide_a_loss)
{
	uint8_t *damaged;

	sink_note_sent(sink, 8, 0);
	sink_begin_trial(sink, true);
	sink_note_sent(sink, 16, 0);
	arrive(build(7), 0);
	arrive(build(16), 0);
	damaged = build(9);
	damaged[LENGTH - 1] ^= 1;
	arrive(damaged, 0);
	assert_int_equal(sink->counts.late, 1);
	assert_int_equal(sink->counts.foreign, 2);
	assert_int_equal(sink->counts.received, 0);
}

TEST(the_stamp_may_wrap)
{
	uint64_t first = (UINT64_C(1) << 32) - 10;

	sink->end = first;
	sink_begin_trial(sink, true);
	sink_note_sent(sink, first + 20, 0);
	for (uint64_t i = 0; i < 20; i++)
		arrive(build(first + i), 0);
	assert_int_equal(sink->counts.received, 20);
	assert_int_equal(sink->counts.reordered + sink->counts.flow_changes, 0);
}

TEST(a_flow_that_moves_is_noticed)
{
	uint8_t *bytes;

	sink_note_sent(sink, 100, 0);
	arrive(build(0), 0);
	bytes = build(4);
	bytes[EL_AT] ^= 1;
	arrive(bytes, 0);
	assert_int_equal(sink->counts.flow_changes, 1);
	assert_int_equal(sink->counts.path_count, 1);
	arrive(build(1), 0);
	bytes = build(5);
	bytes[MAC_SIZE - 1] = 9;
	arrive(bytes, 0);
	assert_int_equal(sink->counts.flow_changes, 2);
	assert_int_equal(sink->counts.paths[0].frames, 3);
	assert_int_equal(sink->counts.paths[1].frames, 1);
}

TEST(paths_beyond_the_table_are_still_counted)
{
	sink_note_sent(sink, 1000, 0);
	for (uint16_t i = 0; i < 1000; i++) {
		uint8_t *bytes = build(i);

		frame_write16(bytes + 4, i % 500);
		arrive(bytes, 0);
	}
	assert_int_equal(sink->counts.received, 1000);
	assert_int_equal(sink->counts.paths[SINK_PATHS_MAX - 1].frames, 2);
	assert_int_equal(sink->counts.paths[SINK_PATHS_MAX].frames, 1000 - 2 * SINK_PATHS_MAX);
}

TEST(sampled_latency_uses_each_frames_own_send_time)
{
	sink_begin_trial(sink, false);
	for (uint64_t sent = 0; sent < 32000; sent += 5) {
		sink_note_sent(sink, sent + 5, sent * 1000);
		for (uint64_t i = 0; i < 5; i++)
			arrive(build(sent + i), sent * 1000 + 777);
	}
	assert_int_equal(sink->counts.latency_ns.count, 1000);
	assert_int_equal(sink->counts.latency_ns.min, 777);
	assert_int_equal(sink->counts.latency_ns.max, 777);
}

TEST(percentiles_are_within_one_percent)
{
	struct histogram *histogram = &sink->counts.latency_ns;

	for (uint64_t i = 1; i <= 1000; i++)
		histogram_add(histogram, i * i * i);
	for (uint64_t percent = 1; percent <= 100; percent++) {
		uint64_t exact = percent * percent * percent * 1000;

		assert_in_range(histogram_percentile(histogram, percent), exact,
				exact + exact / 100);
	}
	histogram_add(histogram, UINT64_MAX);
	assert_int_equal(histogram_percentile(histogram, 100), UINT64_MAX);
}

/* Each frame gets memory of its exact size, so that a sanitizer sees a read past the end. */
TEST(a_stamp_is_never_found_outside_the_frame)
{
	static const uint8_t telling[] = {0, 1, 6, 17, 0x45, 0x4f, 0x60, 0x81, 0x86, 0xdd, 0xff};
	uint64_t seed = 1;
	unsigned int found = 0;

	for (int i = 0; i < 100000; i++) {
		uint32_t size = i % 2 ? LENGTH : 1 + random_below(&seed, LENGTH);
		uint8_t *bytes = malloc(size);

		memcpy(bytes, build(i), size);
		for (int changes = 0; changes < 4; changes++) {
			uint32_t at = random_below(&seed, size);

			bytes[at] = telling[random_below(&seed, sizeof(telling))];
		}

		struct frame_layout layout = frame_parse(bytes, size);

		assert_true(layout.stamp_at == 0 || layout.stamp_at + STAMP_SIZE <= size);
		found += layout.stamp_at != 0;
		free(bytes);
	}
	assert_true(found > 1000);
}

#define SINK_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		SINK_TEST(only_order_within_a_flow_counts),
		SINK_TEST(a_known_layout_agrees_with_parsing_whichever_bit_changes),
		SINK_TEST(strays_do_not_hide_a_loss),
		SINK_TEST(the_stamp_may_wrap),
		SINK_TEST(a_flow_that_moves_is_noticed),
		SINK_TEST(paths_beyond_the_table_are_still_counted),
		SINK_TEST(sampled_latency_uses_each_frames_own_send_time),
		SINK_TEST(percentiles_are_within_one_percent),
		SINK_TEST(a_stamp_is_never_found_outside_the_frame),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
