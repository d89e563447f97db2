/* However a frame reaches the data path, and whichever build of it runs, the same bytes leave. */
#include "unit/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/datapath/forwarder.h"
#include "rig/chaos.h"
#include "rig/frame.h"

#define CONFIGURATIONS 12
#define BURSTS 12

enum delivery {
	IN_BURSTS,
	IN_CHAINS,
	AT_CLIFF
};

static struct rig *open_random(uint64_t seed, const char *simd)
{
	struct rig *rig = rig_open(chaos_base(), simd);
	struct error err;

	for (unsigned int step = 0; step < 80; step++)
		rig_change(rig, EDIT_PATCH, chaos_patch(&seed), &err);
	rig->recording = true;
	return rig;
}

static int compare_lines(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

/* Drops are recorded before frames, and one port before another, so order depends on the bursts. */
static uint64_t digest_of_sorted_lines(char *text)
{
	static char *lines[BURSTS * BURST_MAX];
	uint64_t digest = 0;
	size_t count = 0;

	for (char *line = strtok(text, "\n"); line != NULL; line = strtok(NULL, "\n"))
		lines[count++] = line;
	qsort(lines, count, sizeof(*lines), compare_lines);
	for (size_t i = 0; i < count; i++)
		digest = digest_string(digest, lines[i]);
	return digest;
}

static void assert_all_accounted_for(const struct rig *rig, uint64_t frames)
{
	struct counters sum;

	workers_read_counters(router_workers(rig->router), &sum);
	assert_int_equal(counters_total_packets(sum.rx), frames);
	assert_int_equal(counters_total_packets(sum.tx) + counters_total_drops(&sum), frames);
	assert_true(rte_mempool_full(rig_pool()));
}

static uint64_t forward_random(uint64_t seed, const char *simd, enum delivery delivery)
{
	struct rig *rig = open_random(seed, simd);
	struct rte_mbuf *mbufs[BURST_MAX];
	uint8_t frame[CHAOS_FRAME_MAX];
	uint64_t frames = 0;

	for (unsigned int burst = 0; burst < BURSTS; burst++) {
		unsigned int count = burst == 0 ? BURST_MAX : 1 + random_below(&seed, BURST_MAX);

		for (unsigned int i = 0; i < count; i++) {
			size_t size = chaos_frame(&seed, frame);

			if (i % 2 != 0)
				size = chaos_damage(&seed, frame, size);
			if (delivery == AT_CLIFF)
				rig_receive_at_cliff(rig, 0, frame, size);
			else
				mbufs[i] = rig_mbuf(frame, size,
						    delivery == IN_CHAINS ? 5 + i % 60 : size);
		}
		rig_receive(rig, 0, mbufs, delivery == AT_CLIFF ? 0 : count);
		frames += count;
	}
	assert_all_accounted_for(rig, frames);

	uint64_t digest = digest_of_sorted_lines(rig->record.data);

	rig_close(rig);
	return digest;
}

static void assert_like_scalar_bursts(enum delivery delivery)
{
	for (uint64_t i = 0; i < CONFIGURATIONS; i++) {
		uint64_t expected = forward_random(i << 32, "scalar", IN_BURSTS);

		for (const struct pipeline *each = pipelines_available(); each->name != NULL;
		     each++)
			assert_int_equal(forward_random(i << 32, each->name, delivery), expected);
	}
}

TEST(every_instruction_set_gives_the_bytes_of_the_portable_one)
{
	assert_like_scalar_bursts(IN_BURSTS);
}

TEST(a_chain_is_forwarded_like_a_single_buffer)
{
	assert_like_scalar_bursts(IN_CHAINS);
}

TEST(nothing_is_read_past_the_end_of_a_frame)
{
	assert_like_scalar_bursts(AT_CLIFF);
}

static const char *forward_one(struct rig *rig, struct rte_mbuf *mbuf)
{
	rig->recording = true;
	rig->record.size = 0;
	rig_receive(rig, 0, &mbuf, 1);
	return rig->record.data;
}

static const char swapping[] =
	"{" RIG_PORT_AND_NEXTHOPS ",'labels':{'100':{'paths':[{'via':'a','out':[200]}]}},"
	"'routes':{'0.0.0.0/0':{'paths':[{'via':'b','out':[300]}]}}}";

/* Some drivers look past the labels, and report the payload's type and hash. */
TEST(what_the_driver_says_of_a_frame_is_ignored)
{
	struct rig *rig = rig_open(rig_json(swapping), NULL);
	const struct frame_spec spec = {.depth = 1, .labels = &(uint32_t){100}, .src = 1, .dst = 2};
	uint8_t frame[64];
	struct rte_mbuf *mbuf = rig_mbuf(frame, frame_build(frame, &spec), sizeof(frame));
	static const char expected[] = "p 02000000000a020000000001"
				       "8847"
				       "000c813f"
				       "45";

	mbuf->packet_type = RTE_PTYPE_L2_ETHER | RTE_PTYPE_L3_IPV4 | RTE_PTYPE_L4_UDP;
	mbuf->ol_flags |= RTE_MBUF_F_RX_RSS_HASH;
	assert_memory_equal(forward_one(rig, mbuf), expected, strlen(expected));
	rig_close(rig);
}

/* The headers are written in whole vectors, which may start before the frame does. */
static void check_every_headroom(const char *patch, unsigned int depth)
{
	struct rig *rig = rig_open(rig_json(swapping), NULL);
	const struct frame_spec spec = {
		.depth = depth, .labels = &(uint32_t){100}, .src = 1, .dst = 2, .size = 60};
	uint8_t frame[64];
	const size_t size = frame_build(frame, &spec);
	char *expected;

	rig_change(rig, EDIT_PATCH, rig_json(patch), NULL);
	expected = strdup(forward_one(rig, rig_mbuf(frame, size, size)));
	assert_memory_equal(expected, "p ", 2);
	for (uint16_t headroom = 0; headroom < 2 * LINK_STORE_MAX; headroom++) {
		struct rte_mbuf *mbuf = rig_mbuf(frame, size, size);
		uint8_t *before = (uint8_t *)mbuf->buf_addr - 1;
		const uint8_t kept = *before;

		mbuf->data_off = headroom;
		memcpy(rte_pktmbuf_mtod(mbuf, void *), frame, size);
		*before = 0xa5;
		assert_string_equal(forward_one(rig, mbuf), expected);
		assert_int_equal(*before, 0xa5);
		*before = kept;
	}
	free(expected);
	rig_close(rig);
}

TEST(nothing_is_written_before_the_start_of_a_buffer)
{
	for (unsigned int depth = 0; depth <= 1; depth++) {
		check_every_headroom("{}", depth);
		check_every_headroom("{'router':{'marking':{'period_ms':1000}}}", depth);
	}
}

#define KEY_DEPTH_MAX 12

static const char balancing[] = "{" RIG_PORT_AND_NEXTHOPS ",'labels':{'100':{'paths':["
				"{'via':'a','out':[200]},{'via':'b','out':[200]},"
				"{'via':'c','out':[200]},{'via':'d','out':[200]}]}}}";

/* A chain takes the general search for its key, and a single buffer the quick ones. */
static void check_keys_of_depth(struct rig *rig, unsigned int depth, uint64_t *seed)
{
	/* The last two places of the ELI leave it without an EL, and out of the stack. */
	for (unsigned int eli_at = 1; eli_at <= depth; eli_at++) {
		uint32_t labels[KEY_DEPTH_MAX + 1] = {100};
		const struct frame_spec spec = {.depth = depth,
						.labels = labels,
						.src = random_below(seed, 1000),
						.dst = 2,
						.size = 60};
		uint8_t frame[128];

		for (unsigned int i = 1; i < depth; i++)
			labels[i] = random_below(seed, random_below(seed, 16) == 0
							       ? LABEL_UNRESERVED_MIN
							       : LABEL_MAX);
		labels[eli_at] = LABEL_ELI;

		const size_t size = frame_build(frame, &spec);
		char *expected = strdup(forward_one(rig, rig_mbuf(frame, size, 20)));

		assert_string_equal(forward_one(rig, rig_mbuf(frame, size, size)), expected);
		free(expected);
	}
}

TEST(the_quick_searches_for_a_key_agree_with_the_general_one)
{
	uint64_t seed = 1;

	for (const struct pipeline *each = pipelines_available(); each->name != NULL; each++) {
		struct rig *rig = rig_open(rig_json(balancing), each->name);

		for (unsigned int setting = 0; setting <= 2 * KEY_DEPTH_MAX; setting++) {
			char patch[100];

			snprintf(patch, sizeof(patch), "{'router':{'erld':%u,'hash_payload':%s}}",
				 setting / 2, setting % 2 != 0 ? "true" : "false");
			rig_change(rig, EDIT_PATCH, rig_json(patch), NULL);
			for (unsigned int round = 0; round < 8 * KEY_DEPTH_MAX; round++)
				check_keys_of_depth(rig, 1 + round % KEY_DEPTH_MAX, &seed);
		}
		rig_close(rig);
	}
}

TEST(a_long_chain_leaves_whole_and_without_its_trailer)
{
	static uint8_t frame[9100 + 3000];
	struct rig *rig = rig_open(rig_json(swapping), NULL);
	size_t size = frame_build(frame, &(struct frame_spec){.src = 1, .dst = 2, .size = 9100});
	const char *line = forward_one(rig, rig_mbuf(frame, sizeof(frame), 700));

	assert_int_equal(strlen(line), strlen("p \n") + 2 * (size + 4));
	assert_string_equal(line + strlen(line) - 7, "030201\n");
	assert_all_accounted_for(rig, 1);
	rig_close(rig);
}

TEST(a_chain_that_is_shorter_than_it_claims_is_dropped)
{
	uint8_t frame[64];
	struct rig *rig = rig_open(rig_json(swapping), NULL);
	struct rte_mbuf *mbuf =
		rig_mbuf(frame, frame_build(frame, &(struct frame_spec){.dst = 2}), 20);

	mbuf->pkt_len += 1000;
	assert_string_equal(forward_one(rig, mbuf), "frame_truncated \n");
	rig_close(rig);
}

/* The rig has no slow path, so it drops a packet for the router where that would be handed over. */
static void record_local_sizes(struct capture_hook *hook, enum capture_point point,
			       unsigned int reason, struct rte_mbuf *const *mbufs,
			       unsigned int count)
{
	assert_int_equal(point, CAPTURE_DROP);
	assert_int_equal(reason, DROP_IP_NOT_ROUTABLE);
	for (unsigned int i = 0; i < count; i++)
		buffer_printf(&CONTAINER_OF(hook, struct rig, hook)->record, "%u ",
			      mbufs[i]->pkt_len);
}

static void check_local_order(unsigned int depth)
{
	const uint32_t link_local = 0xa9fe0001;
	const uint32_t explicit_null = 0;
	struct rig *rig = rig_open(rig_json(swapping), NULL);
	struct rte_mbuf *mbufs[5];
	uint8_t frame[1500];

	for (unsigned int i = 0; i < RTE_DIM(mbufs); i++) {
		const struct frame_spec spec = {.depth = depth,
						.labels = &explicit_null,
						.src = 0x0a000001,
						.dst = link_local,
						.size = 1400 + i};
		const size_t size = frame_build(frame, &spec);

		mbufs[i] = rig_mbuf(frame, size, i % 2 != 0 ? 1100 : size);
	}
	rig->recording = true;
	rig->hook.see = record_local_sizes;
	rig_receive(rig, 0, mbufs, RTE_DIM(mbufs));
	assert_string_equal(rig->record.data, "1400 1401 1402 1403 1404 ");
	rig_close(rig);
}

TEST(a_flow_to_the_router_stays_in_order_when_some_of_its_frames_are_chains)
{
	check_local_order(1);
	check_local_order(0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_instruction_set_gives_the_bytes_of_the_portable_one),
		cmocka_unit_test(a_chain_is_forwarded_like_a_single_buffer),
		cmocka_unit_test(nothing_is_read_past_the_end_of_a_frame),
		cmocka_unit_test(nothing_is_written_before_the_start_of_a_buffer),
		cmocka_unit_test(the_quick_searches_for_a_key_agree_with_the_general_one),
		cmocka_unit_test(what_the_driver_says_of_a_frame_is_ignored),
		cmocka_unit_test(a_long_chain_leaves_whole_and_without_its_trailer),
		cmocka_unit_test(a_chain_that_is_shorter_than_it_claims_is_dropped),
		cmocka_unit_test(
			a_flow_to_the_router_stays_in_order_when_some_of_its_frames_are_chains),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
