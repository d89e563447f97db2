/* Two routers' BFD against each other, on a simulated clock. The values are those of RFC 5880. */
#include "daemon/bfd/peers.h"
#include "unit/unit.h"

struct side {
	struct bfd_peers peers;
	struct side *other;
	unsigned int loss_percent; /* of the packets that it is sent */
	bool loss_is_overload;
	uint64_t missed;
	unsigned int waiting;
	uint8_t inbox[8][BFD_PACKET_SIZE];
	struct bfd_packet last_sent;
	uint64_t last_sent_ms;
	uint64_t gap_min_ms;
	uint64_t gap_max_ms;
	unsigned int polls;
};

static const struct bfd_peer_key key = {1, {IP_V4, {192, 0, 2, 1}}};
static struct side a;
static struct side b;
static uint64_t now_ms;
static uint64_t seed;

static bool on_send(struct bfd_peers *peers, const struct bfd_peer *peer __attribute__((unused)),
		    const struct bfd_packet *packet)
{
	struct side *side = CONTAINER_OF(peers, struct side, peers);
	struct side *other = side->other;
	uint64_t gap_ms = now_ms - side->last_sent_ms;

	assert_false(packet->poll && packet->final);
	assert_true(packet->state == BFD_UP || packet->desired_tx_us >= 1000000);
	side->gap_min_ms = gap_ms < side->gap_min_ms ? gap_ms : side->gap_min_ms;
	side->gap_max_ms = gap_ms > side->gap_max_ms ? gap_ms : side->gap_max_ms;
	side->last_sent = *packet;
	side->last_sent_ms = now_ms;
	side->polls += packet->poll;
	assert_true(other->waiting < ARRAY_SIZE(other->inbox));
	if (random_below(&seed, 100) >= other->loss_percent)
		bfd_packet_write(packet, other->inbox[other->waiting++]);
	return true;
}

static void on_changed(struct bfd_peers *peers __attribute__((unused)), const struct bfd_peer *peer,
		       bool was_up)
{
	assert_true(was_up != (peer->session.state == BFD_UP) || !was_up);
}

static uint64_t on_missed(struct bfd_peers *peers, unsigned int port __attribute__((unused)))
{
	return CONTAINER_OF(peers, struct side, peers)->missed;
}

static const struct bfd_hooks hooks = {on_send, on_changed, on_missed};

static struct bfd_peer *peer_of(const struct side *side)
{
	return bfd_peers_find(&side->peers, &key);
}

static void step(struct side *side)
{
	struct bfd_packet packet;

	side->missed += side->loss_is_overload;
	for (unsigned int i = 0; i < side->waiting; i++) {
		assert_true(bfd_packet_read(&packet, side->inbox[i], BFD_PACKET_SIZE));
		bfd_peers_receive(&side->peers, &key, &packet, now_ms * NS_PER_MS);
	}
	side->waiting = 0;
	assert_true(bfd_peers_run(&side->peers, now_ms * NS_PER_MS) > now_ms * NS_PER_MS);
}

static void run_for(uint64_t ms)
{
	a.gap_min_ms = UINT64_MAX;
	a.gap_max_ms = 0;
	for (uint64_t end = now_ms + ms; now_ms < end; now_ms++) {
		step(&a);
		step(&b);
	}
}

static void ask(struct side *side, const char *name, uint32_t interval_ms, uint8_t multiplier)
{
	const struct bfd_request request = {key, interval_ms * 1000, multiplier, NULL,
					    strcmp(name, "static") == 0};

	assert_int_equal(bfd_peers_set_client(&side->peers, name, &request, now_ms * NS_PER_MS), 0);
}

static int set_up(void **state __attribute__((unused)))
{
	a = (struct side){.peers = {.hooks = &hooks, .tag = 0xaaaa}, .other = &b};
	b = (struct side){.peers = {.hooks = &hooks, .tag = 0xbbbb}, .other = &a};
	now_ms = 1000;
	ask(&a, "b", 50, 3);
	ask(&b, "a", 50, 3);
	run_for(1000);
	assert_int_equal(peer_of(&a)->session.state, BFD_UP);
	assert_int_equal(peer_of(&b)->session.state, BFD_UP);
	return 0;
}

static int tear_down(void **state __attribute__((unused)))
{
	bfd_peers_free(&a.peers);
	bfd_peers_free(&b.peers);
	return 0;
}

/* How long after its last packet `a` gives the peer up. */
static uint64_t detection_ms(void)
{
	a.loss_percent = 100;
	while (peer_of(&a)->verdict != BFD_PATH_DOWN)
		run_for(1);
	return now_ms - 1 - peer_of(&a)->session.heard_ns / NS_PER_MS;
}

TEST(packets_are_jittered_within_the_interval)
{
	assert_true(a.polls > 0);
	assert_false(a.last_sent.poll);
	run_for(60000);
	assert_in_range(a.gap_min_ms, 38, 40);
	assert_in_range(a.gap_max_ms, a.gap_min_ms + 4, 50);
	assert_int_equal(peer_of(&a)->counters.failures, 0);
}

TEST(silence_is_detected_and_signalled_and_the_session_returns)
{
	assert_int_equal(detection_ms(), 150);
	assert_int_equal(a.last_sent.diagnostic, 1);
	assert_int_equal(a.last_sent.your_discriminator, 0);
	run_for(2);
	assert_int_equal(peer_of(&b)->verdict, BFD_PATH_DOWN);
	assert_int_equal(peer_of(&b)->session.diagnostic, 3);
	run_for(10000);
	assert_in_range(a.gap_min_ms, 750, 1000);
	a.loss_percent = 0;
	run_for(1100);
	assert_int_equal(peer_of(&a)->verdict, BFD_USABLE);
	assert_int_equal(peer_of(&a)->counters.failures, 1);
	assert_int_equal(peer_of(&a)->counters.ups, 2);
}

TEST(the_slower_interval_and_the_peers_multiplier_count)
{
	ask(&b, "a", 200, 5);
	run_for(2000);
	run_for(5000);
	assert_in_range(a.gap_min_ms, 150, 200);
	assert_int_equal(detection_ms(), 1000);
}

TEST(timers_change_at_any_moment_without_a_failure)
{
	for (unsigned int i = 0; i < 2000; i++) {
		ask(i % 2 == 0 ? &a : &b, i % 2 == 0 ? "b" : "a", 10 << random_below(&seed, 8), 3);
		run_for(random_below(&seed, 4) == 0 ? random_below(&seed, 1000) : 2);
	}
	assert_int_equal(peer_of(&a)->counters.failures + peer_of(&b)->counters.failures, 0);
}

TEST(clients_share_a_session_at_the_fastest_timers)
{
	ask(&a, "slow", 300, 3);
	run_for(1000);
	assert_int_equal(a.last_sent.desired_tx_us, 50000);
	bfd_peers_remove_client(&a.peers, "b", now_ms * NS_PER_MS);
	run_for(1000);
	assert_int_equal(a.last_sent.desired_tx_us, 300000);
	assert_int_equal(peer_of(&b)->counters.ups, 1);
}

TEST(removing_a_session_is_no_failure_for_the_peer)
{
	bfd_peers_remove_client(&a.peers, "b", now_ms * NS_PER_MS);
	run_for(20000);
	assert_int_equal(a.last_sent.state, BFD_ADMIN_DOWN);
	assert_null(peer_of(&a));
	assert_int_equal(peer_of(&b)->session.state, BFD_DOWN);
	assert_int_equal(peer_of(&b)->verdict, BFD_USABLE);
	assert_int_equal(peer_of(&b)->counters.failures, 0);
}

TEST(a_next_hop_with_no_other_check_is_avoided_while_bfd_is_turned_off)
{
	ask(&b, "static", 50, 3);
	bfd_peers_remove_client(&a.peers, "b", now_ms * NS_PER_MS);
	run_for(20000);
	assert_int_equal(peer_of(&b)->verdict, BFD_UNCONFIRMED);
	ask(&a, "b", 50, 3);
	run_for(1000);
	assert_int_equal(peer_of(&b)->verdict, BFD_USABLE);
}

TEST(a_peer_that_never_answers_is_avoided_after_a_grace)
{
	bfd_peers_remove_client(&a.peers, "b", now_ms * NS_PER_MS);
	bfd_peers_remove_client(&b.peers, "a", now_ms * NS_PER_MS);
	run_for(5000);
	ask(&a, "b", 50, 3);
	run_for(2990);
	assert_int_equal(peer_of(&a)->verdict, BFD_USABLE);
	run_for(20);
	assert_int_equal(peer_of(&a)->verdict, BFD_UNCONFIRMED);
}

TEST(an_overloaded_port_does_not_flap_but_a_dead_peer_is_found)
{
	a.loss_percent = 80;
	a.loss_is_overload = true;
	run_for(120000);
	assert_int_equal(peer_of(&a)->counters.failures, 0);
	assert_true(peer_of(&a)->counters.overload_holds > 100);
	assert_in_range(detection_ms(), 5000, 5150);
}

TEST(invalid_packets_are_discarded)
{
	/* Version 1, Up, multiplier 3, length 24, discriminators 1 and 2. */
	static const uint8_t good[BFD_PACKET_SIZE] = {0x20, 0xc0, 3, 24, [7] = 1, [11] = 2};
	static const uint8_t faults[][2] = {{0, 0x00}, {0, 0x40}, {1, 0xc1}, {1, 0xc4}, {2, 0},
					    {3, 23},   {3, 25},	  {7, 0},    {11, 0}};
	struct bfd_packet packet;

	assert_true(bfd_packet_read(&packet, good, sizeof(good)));
	assert_null(bfd_peers_receive(&a.peers, &key, &packet, 0));
	assert_null(bfd_peers_receive(&a.peers, &(struct bfd_peer_key){2, key.address},
				      &b.last_sent, 0));
	assert_false(bfd_packet_read(&packet, good, sizeof(good) - 1));
	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		uint8_t bad[BFD_PACKET_SIZE];

		memcpy(bad, good, sizeof(bad));
		bad[faults[i][0]] = faults[i][1];
		assert_false(bfd_packet_read(&packet, bad, sizeof(bad)));
	}
}

#define WITH_SESSION(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		WITH_SESSION(packets_are_jittered_within_the_interval),
		WITH_SESSION(silence_is_detected_and_signalled_and_the_session_returns),
		WITH_SESSION(the_slower_interval_and_the_peers_multiplier_count),
		WITH_SESSION(timers_change_at_any_moment_without_a_failure),
		WITH_SESSION(clients_share_a_session_at_the_fastest_timers),
		WITH_SESSION(removing_a_session_is_no_failure_for_the_peer),
		WITH_SESSION(a_next_hop_with_no_other_check_is_avoided_while_bfd_is_turned_off),
		WITH_SESSION(a_peer_that_never_answers_is_avoided_after_a_grace),
		WITH_SESSION(an_overloaded_port_does_not_flap_but_a_dead_peer_is_found),
		WITH_SESSION(invalid_packets_are_discarded),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
