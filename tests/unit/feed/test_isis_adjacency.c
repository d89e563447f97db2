/* Which routers become neighbours, and what ends that: ISO 10589 section 8, RFC 5303 and 5304. */
#include "unit/feed/isis_fixture.h"

static void add_lan(unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		network_add_router(net);
	network_add_lan(net->routers.items, count);
}

static bool is_synchronized(unsigned int number)
{
	return tested_class->is_synchronized(router(number)->protocol, net->clock.now_ms);
}

TEST(the_handshake_does_not_wait_for_the_hello_timer)
{
	add_row(2);
	router(1)->igp_ports[0].hello_s = router(2)->igp_ports[0].hello_s = 30;
	router(1)->igp_ports[0].dead_s = router(2)->igp_ports[0].dead_s = 90;
	start_and_run(500);
	assert_converged();

	network_crash(router(2));
	start_and_run(1000);
	assert_converged();
}

/* Tables 5 to 8 of ISO 10589. */
TEST(levels_and_areas_decide_what_an_adjacency_is_for)
{
	static const struct {
		enum isis_levels one, other;
		unsigned int in_one_area, across_areas;
	} cases[] = {{1, 1, 1, 0}, {1, 2, 0, 0}, {1, 3, 1, 0},
		     {2, 2, 2, 2}, {2, 3, 2, 2}, {3, 3, 3, 2}};

	add_row(2);
	network_start_all(net);
	for (size_t i = 0; i < 4 * ARRAY_SIZE(cases); i++) {
		bool across = i & 1;

		router(1)->isis.levels = cases[i / 4].one;
		router(2)->isis.levels = cases[i / 4].other;
		router(2)->isis.area[2] = across ? 2 : 1;
		router(1)->igp_ports[0].point_to_point = router(2)->igp_ports[0].point_to_point =
			i & 2;
		network_configure(router(1));
		reconfigure(2);
		assert_int_equal(levels_up(1, 2),
				 across ? cases[i / 4].across_areas : cases[i / 4].in_one_area);
		assert_int_equal(levels_up(2, 1), levels_up(1, 2));
	}
}

static bool silence_the_second(struct sim_router *sender, const struct link_packet *packet)
{
	(void)packet;
	return sender->number != 2;
}

TEST(a_link_that_works_one_way_is_used_by_neither_end)
{
	add_row(2);
	start_and_run(SECONDS(5));
	net->filter = silence_the_second;
	network_run(net, SECONDS(2));
	assert_int_equal(levels_up(1, 2), 2);
	network_run(net, SECONDS(3));
	assert_true(was_logged("its holding time has run out"));
	assert_int_equal(levels_up(1, 2) | levels_up(2, 1), 0);
}

TEST(link_and_bfd_events_end_an_adjacency_at_once)
{
	add_row(3);
	router(2)->igp_ports[0].bfd.enabled = true;
	start_and_run(SECONDS(20));
	network_set_link(router(3)->links[0].link, false);
	network_run(net, 10);
	assert_int_equal(route_to_loopback(1, 3, IP_V4).type, ROUTE_NONE);

	tested_class->bfd_failed(router(2)->protocol, 1,
				 &router(3)->links[0].addresses[IP_V4].address, net->clock.now_ms);
	assert_int_equal(levels_up(2, 1), 2);
	tested_class->bfd_failed(router(2)->protocol, 1,
				 &router(1)->links[0].addresses[IP_V4].address, net->clock.now_ms);
	assert_int_equal(levels_up(2, 1), 0);
	assert_int_equal(router(2)->srlb.taken.count, 0);
}

TEST(mismatches_are_named)
{
	add_row(2);
	router(1)->isis.hello_padding = router(2)->isis.hello_padding = true;
	router(2)->links[0].config.mtu = 1501;
	start_and_run(SECONDS(5));
	assert_true(was_logged("0000.0000.0002 on port p00: its MTU is larger"));
	assert_int_equal(levels_up(1, 2) | levels_up(2, 1), 0);

	router(2)->links[0].config.mtu = 1500;
	router(2)->igp_ports[0].point_to_point = false;
	reconfigure(2);
	assert_true(was_logged("it takes the link for a LAN"));

	router(2)->igp_ports[0].point_to_point = true;
	router(2)->isis.system_id[5] = 1;
	reconfigure(2);
	assert_true(was_logged("it has this router's system ID"));
	assert_int_equal(levels_up(1, 1), 0);
}

static size_t hello_size;

static bool measure_hello(struct sim_router *sender, const struct link_packet *packet)
{
	(void)sender;
	hello_size = packet->size;
	return true;
}

TEST(hellos_fill_any_mtu_exactly)
{
	add_row(2);
	router(1)->isis.hello_padding = true;
	net->filter = measure_hello;
	network_start(router(1));
	for (unsigned int mtu = 1495; mtu < 1495 + 2 * 257; mtu++) {
		router(1)->links[0].config.mtu = mtu;
		network_configure(router(1));
		network_run(net, 100);
		assert_int_equal(hello_size, mtu - 3);
	}
}

TEST(unnumbered_and_parallel_links_carry_routes)
{
	add_row(2);
	network_connect(router(1), router(2));
	for (unsigned int i = 0; i < 4; i++)
		router(1 + i / 2)->links[i % 2].config.address_count = 0;
	start_and_run(SECONDS(5));
	assert_converged();

	struct speaker_neighbors neighbors = {0};

	tested_class->list_neighbors(router(1)->protocol, &neighbors);
	assert_int_equal(neighbors.all.count, 2);
	assert_true(address_equal(&neighbors.all.items[1].addresses[IP_V4],
				  &router(2)->loopbacks[IP_V4].prefix.address));
	assert_true(address_equal(&neighbors.all.items[1].addresses[IP_V6],
				  &router(2)->ports[1].link_local));
	free(neighbors.all.items);
}

/* RFC 7981 section 3: other routers ignore the capabilities of 0.0.0.0. */
TEST(a_router_without_a_loopback_goes_by_the_address_of_a_port)
{
	size_t found = 0;

	add_row(2);
	router(2)->router.loopback_count = router(2)->router.router_id = 0;
	start_and_run(SECONDS(5));

	struct lsdb_snapshot snapshot = lsdb_snapshot(&router(1)->decoder.lsdb);

	VECTOR_FOREACH (advert, snapshot.adverts)
		VECTOR_FOREACH (capabilities, (*advert)->capabilities)
			found += address_equal(&capabilities->router_id,
					       &router(2)->links[0].addresses[IP_V4].address);
	free(snapshot.adverts.items);
	assert_int_equal(found, 1);
}

static bool is_dis(unsigned int number)
{
	struct held_lsp pseudonode = held_fragment(1, number, 1, 0);

	return pseudonode.sequence != 0 && !pseudonode.purged;
}

TEST(the_highest_priority_and_then_the_highest_mac_is_the_dis)
{
	add_lan(4);
	start_and_run(SECONDS(10));
	assert_true(is_dis(4) && !is_dis(3) && !is_dis(2) && !is_dis(1));
	assert_converged();

	router(2)->igp_ports[0].priority = 100;
	reconfigure(2);
	assert_true(is_dis(2) && !is_dis(4));
	assert_converged();

	network_crash(router(2));
	network_run(net, SECONDS(10));
	assert_true(is_dis(4) && !is_dis(2));
	assert_int_equal(route_to_loopback(1, 3, IP_V4).metric, 10);
}

TEST(a_crowded_lan_has_an_adjacency_sid_for_every_neighbor)
{
	size_t count = 0;

	add_lan(SIM_MEMBERS_MAX);
	start_and_run(SECONDS(20));
	assert_converged();

	struct lsdb_snapshot snapshot = lsdb_snapshot(&router(1)->decoder.lsdb);

	VECTOR_FOREACH (advert, snapshot.adverts)
		count += (*advert)->adjacencies.count;
	free(snapshot.adverts.items);
	assert_int_equal(count, SIM_MEMBERS_MAX * (SIM_MEMBERS_MAX - 1) * IP_FAMILY_COUNT);
}

static const struct secret secrets[] = {{"/old", (const uint8_t *)"old", 3},
					{"/new", (const uint8_t *)"new", 3}};

static void set_keys(unsigned int number, const struct igp_key_config *keys, size_t count)
{
	struct sim_router *at = router(number);

	at->config.secrets = secrets;
	at->config.secret_count = ARRAY_SIZE(secrets);
	at->isis.common.keys = at->igp_ports[0].keys = (struct igp_key_list){count, keys};
	reconfigure(number);
}

TEST(a_key_is_rolled_over_without_losing_the_adjacency)
{
	static const struct igp_key_config keys[] = {{1, KEY_HMAC_MD5, "/old"},
						     {2, KEY_HMAC_SHA_512, "/new"},
						     {1, KEY_HMAC_MD5, "/old"}};
	static const struct igp_key_list steps[] = {{2, keys}, {2, keys + 1}, {1, keys + 1}};

	add_row(2);
	set_keys(1, keys, 1);
	set_keys(2, keys, 1);
	start_and_run(SECONDS(5));
	for (size_t i = 0; i < 2 * ARRAY_SIZE(steps); i++)
		set_keys(1 + i % 2, steps[i / 2].keys, steps[i / 2].count);
	assert_false(was_logged("is down"));

	/* The LSPs that it gets back have been signed again, or it would refuse them. */
	network_crash(router(2));
	start_and_run(SECONDS(5));
	assert_converged();
	assert_int_equal(router(2)->decoder.log.malformed[PDU_ISIS], 0);
}

TEST(a_router_that_restarts_with_another_key_supersedes_its_old_lsp)
{
	static const struct igp_key_config keys[] = {{1, KEY_HMAC_SHA_1, "/old"},
						     {2, KEY_HMAC_SHA_1, "/new"},
						     {1, KEY_HMAC_SHA_1, "/old"}};

	add_row(2);
	set_keys(1, keys + 1, 2);
	set_keys(2, keys, 2);
	start_and_run(SECONDS(5));
	for (int i = 0; i < 10; i++) {
		router(2)->router.erld++;
		reconfigure(2);
	}

	uint32_t before = held(1, 2).sequence;

	network_crash(router(2));
	set_keys(2, keys + 1, 1);
	start_and_run(SECONDS(5));
	assert_true(held(1, 2).sequence > before);
	assert_converged();
}

TEST(a_wrong_absent_or_unreadable_key_gives_no_adjacency)
{
	static const struct igp_key_config keys[] = {{1, KEY_HMAC_SHA_256, "/old"},
						     {1, KEY_HMAC_SHA_256, "/new"},
						     {1, KEY_HMAC_SHA_256, "/missing"}};

	add_row(2);
	set_keys(1, keys, 1);
	start_and_run(SECONDS(5));
	assert_true(was_logged("it is not authenticated"));
	for (size_t i = 1; i < ARRAY_SIZE(keys); i++) {
		set_keys(2, keys + i, 1);
		assert_int_equal(levels_up(1, 2) | levels_up(2, 1), 0);
	}
	set_keys(2, keys, 1);
	assert_converged();
}

static bool lose_lsps_of_the_second(struct sim_router *sender, const struct link_packet *packet)
{
	return sender->number != 2 || packet->bytes[PDU_TYPE_AT] != LSP_LEVEL_2;
}

TEST(a_router_is_synchronized_only_once_it_has_the_database)
{
	add_row(3);
	net->filter = lose_lsps_of_the_second;
	start_and_run(SECONDS(10));
	assert_false(is_synchronized(1));
	net->filter = NULL;
	network_run(net, SECONDS(5));
	assert_true(is_synchronized(1));

	/* A link with nobody on it is waited for only for a few hellos. */
	network_crash(router(1));
	network_crash(router(2));
	network_start(router(1));
	network_run(net, SECONDS(2));
	assert_false(is_synchronized(1));
	network_run(net, SECONDS(2));
	assert_true(is_synchronized(1));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ISIS_TEST(the_handshake_does_not_wait_for_the_hello_timer),
		ISIS_TEST(levels_and_areas_decide_what_an_adjacency_is_for),
		ISIS_TEST(a_link_that_works_one_way_is_used_by_neither_end),
		ISIS_TEST(link_and_bfd_events_end_an_adjacency_at_once),
		ISIS_TEST(mismatches_are_named),
		ISIS_TEST(hellos_fill_any_mtu_exactly),
		ISIS_TEST(unnumbered_and_parallel_links_carry_routes),
		ISIS_TEST(a_router_without_a_loopback_goes_by_the_address_of_a_port),
		ISIS_TEST(the_highest_priority_and_then_the_highest_mac_is_the_dis),
		ISIS_TEST(a_crowded_lan_has_an_adjacency_sid_for_every_neighbor),
		ISIS_TEST(a_key_is_rolled_over_without_losing_the_adjacency),
		ISIS_TEST(a_router_that_restarts_with_another_key_supersedes_its_old_lsp),
		ISIS_TEST(a_wrong_absent_or_unreadable_key_gives_no_adjacency),
		ISIS_TEST(a_router_is_synchronized_only_once_it_has_the_database),
	};

	return run_isis_tests(tests, ARRAY_SIZE(tests));
}
