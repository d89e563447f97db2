#include <poll.h>

#include "daemon/slowpath/frame.h"
#include "daemon/slowpath/punt.h"
#include "daemon/slowpath/rate.h"
#include "device/eal.h"
#include "device/pool.h"
#include "unit/unit.h"

static unsigned int allowed(struct rate_limit *limit, uint64_t start_ns, unsigned int ms)
{
	unsigned int count = 0;

	for (uint64_t us = 0; us < ms * UINT64_C(1000); us += 10)
		count += rate_limit_allows(limit, 100, start_ns + us * NS_PER_US);
	return count;
}

TEST(a_rate_allows_a_burst_and_then_its_pace)
{
	struct rate_limit limit = {0};

	assert_int_equal(allowed(&limit, 50 * NS_PER_SECOND, 5), 100);
	assert_int_equal(allowed(&limit, 50 * NS_PER_SECOND + 5 * NS_PER_MS, 3000), 300);
	/* Neither a long pause nor a step back earns more than the burst. */
	assert_int_equal(allowed(&limit, 900 * NS_PER_SECOND, 5), 100);
	assert_int_equal(allowed(&limit, 0, 5), 100);
	assert_false(rate_limit_allows(&limit, 0, 900 * NS_PER_SECOND));
}

TEST(a_flood_leaves_a_modest_sender_its_share_and_the_total_its_rate)
{
	static struct sender_table senders;
	struct rate_limit limit = {0};
	unsigned int flood = 0;
	unsigned int modest = 0;

	for (uint64_t tick = 0; tick < 100000; tick++) {
		uint64_t now_ns = NS_PER_SECOND + tick * 100 * NS_PER_US;

		flood += rate_limit_allows_fairly(&limit, &senders, 1, 1000, now_ns);
		if (tick % 50 == 49)
			modest += rate_limit_allows_fairly(&limit, &senders, 2, 1000, now_ns);
	}
	assert_int_equal(modest, 2000);
	/* Ten seconds' worth, and the burst. */
	assert_in_range(flood + modest, 10990, 11010);
}

static bool is_readable(int fd)
{
	return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, 0) == 1;
}

TEST(one_kind_of_punt_cannot_crowd_out_another)
{
	static struct punt taken[PUNTS_MAX];
	struct rte_mbuf jumbo = {.nb_segs = 4};
	const struct punt flood = {.kind = PUNT_UNRESOLVED, .mbuf = &jumbo};
	struct punt_rings ring = {0};
	unsigned int count = 0;

	assert_int_equal(punt_rings_open(&ring), 0);
	assert_false(is_readable(ring.wakeup.fd));
	while (punt_put(&ring, &flood))
		count++;
	assert_int_equal(count, PUNTS_MAX / 4);
	assert_true(punt_put(&ring, &(struct punt){.kind = PUNT_DISCOVERY}));

	punt_clear_wakeup(&ring);
	assert_int_equal(punt_take(&ring, PUNT_DISCOVERY, taken, 1), 1);
	assert_int_equal(punt_take(&ring, PUNT_UNRESOLVED, taken, 1), 1);
	assert_true(is_readable(ring.wakeup.fd));
	assert_true(punt_put(&ring, &flood));
	punt_clear_wakeup(&ring);
	assert_int_equal(punt_take(&ring, PUNT_UNRESOLVED, taken, ARRAY_SIZE(taken)), count);
	assert_false(is_readable(ring.wakeup.fd));
	punt_rings_close(&ring);
}

TEST(a_frame_is_built_whole_or_not_at_all)
{
	static uint8_t bytes[9000];
	static uint8_t scratch[FRAME_SCRATCH_SIZE];
	const struct piece pieces[] = {{bytes, 2047}, {NULL, 0}, {bytes + 2047, 9000 - 2047}};
	struct rte_mempool *pool;
	struct parsed_packet packet;
	struct error err;

	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = i % 251;
	assert_int_equal(
		pool_create(&(struct pool_request){.count = 8, .buffer_size = 2048}, &pool, &err),
		0);

	struct rte_mbuf *mbuf = frame_build(pool, pieces, ARRAY_SIZE(pieces));

	assert_int_equal(mbuf->nb_segs, 5);
	frame_parse(&packet, mbuf, ETHER_HEADER_SIZE, scratch);
	assert_int_equal(packet.size, sizeof(bytes));
	assert_memory_equal(packet.frame, bytes, sizeof(bytes));

	assert_null(frame_build(pool, pieces, ARRAY_SIZE(pieces)));
	assert_int_equal(rte_mempool_in_use_count(pool), 5);
	rte_mempool_free(pool);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_rate_allows_a_burst_and_then_its_pace),
		cmocka_unit_test(a_flood_leaves_a_modest_sender_its_share_and_the_total_its_rate),
		cmocka_unit_test(one_kind_of_punt_cannot_crowd_out_another),
		cmocka_unit_test(a_frame_is_built_whole_or_not_at_all),
	};
	struct error err;

	if (eal_start(&(struct eal_options){.offline = true}, &err) < 0) {
		error_log(&err, NULL);
		return 1;
	}

	int failed = cmocka_run_group_tests(tests, NULL, NULL);

	eal_stop();
	return failed;
}
