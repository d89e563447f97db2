/*
 * Levels, topologies and redistribution. Router 1 is in level 1 of area 1, whose border router
 * is 2. Router 3 is the border router of area 2, and router 4 is in its level 1.
 */
#include "net/headers.h"
#include "unit/feed/isis_fixture.h"

#define FLC_FLAG 0x08

static const struct ip_prefix everything[] = {{{.family = IP_V4}, 0}, {{.family = IP_V6}, 0}};

/* Router 2 has this many routes from OSPF, beginning with number `ospf_first`. */
static uint32_t ospf_first, ospf_count;

static struct ip_prefix ospf_prefix(uint32_t number)
{
	struct ip_prefix prefix = {{.family = IP_V4}, 32};

	store_be32(prefix.address.bytes, 0xc6120000 + number);
	return prefix;
}

static void offer_routes(struct sim_router *at)
{
	struct learnt_routes routes = network_routes(at);

	for (uint32_t i = ospf_first; at->number == 2 && i < ospf_count; i++)
		VECTOR_PUSH(routes.routes,
			    (struct learnt_route){.prefix = ospf_prefix(i),
						  .igp = IGP_OSPFV2,
						  .is_best = true,
						  .metric = 5,
						  .is_node = true,
						  .has_sid = i == 0,
						  .sid.sid = {500, true},
						  .elc = i == 0 ? CLAIM_YES : CLAIM_NONE});
	tested_class->routes_changed(at->protocol, &routes, net->clock.now_ms);
	learnt_routes_free(&routes);
}

static void add_two_areas(void)
{
	add_row(4);
	for (unsigned int number = 1; number <= 4; number++) {
		router(number)->isis.levels =
			number == 1 || number == 4 ? ISIS_LEVELS_1 : ISIS_LEVELS_BOTH;
		router(number)->isis.area[2] = number <= 2 ? 1 : 2;
		router(number)->decoder.codes.flc_flags[IGP_ISIS] = FLC_FLAG;
	}
	router(1)->router.marking.period_ms = 1000;
	net->route = offer_routes;
	ospf_first = ospf_count = 0;
}

static void leak_everything_at(unsigned int number)
{
	router(number)->isis.leaks = everything;
	router(number)->isis.leak_count = ARRAY_SIZE(everything);
}

/* RFC 8667 section 2.1.2, RFC 7794 section 2.2 and RFC 9088 section 3. */
static void assert_passed_on(unsigned int at, enum route_type type, uint64_t metric)
{
	for (int family = 0; family < IP_FAMILY_COUNT; family++) {
		struct learnt_route route = route_to_loopback(at, 1, family);

		assert_int_equal(route.type, type);
		assert_int_equal(route.metric, metric);
		assert_true(route.has_sid && route.sid.no_php && !route.sid.explicit_null &&
			    route.is_node);
		assert_int_equal(route.sid.sid.value, router(1)->loopbacks[family].index);
		assert_int_equal(route.elc, CLAIM_YES);
		assert_int_equal(route.flc, CLAIM_YES);
		assert_true(
			address_equal(&route.source, &router(1)->loopbacks[IP_V4].prefix.address));
	}
}

TEST(sids_and_flags_go_up_and_come_down_where_asked)
{
	add_two_areas();
	router(2)->router.elc = false;
	start_and_run(SECONDS(20));
	assert_passed_on(3, ROUTE_LEVEL_2, 20);
	assert_int_equal(route_to_loopback(4, 1, IP_V4).type, ROUTE_NONE);
	leak_everything_at(3);
	reconfigure(3);
	assert_passed_on(4, ROUTE_INTER_AREA, 30);

	router(1)->router.elc = false;
	reconfigure(1);
	assert_int_equal(route_to_loopback(4, 1, IP_V4).elc, CLAIM_NO);
}

TEST(level_1_leaves_by_a_router_that_is_attached_and_not_overloaded)
{
	add_two_areas();
	start_and_run(SECONDS(20));
	assert_int_equal(route_to(1, everything[IP_V4]).type, ROUTE_ATTACHED);

	router(2)->isis.common.overload = true;
	reconfigure(2);
	assert_int_equal(route_to(1, everything[IP_V4]).type, ROUTE_NONE);
	assert_int_equal(route_to_loopback(3, 1, IP_V4).type, ROUTE_NONE);

	router(2)->isis.common.overload = false;
	network_set_link(router(3)->links[0].link, false);
	reconfigure(2);
	assert_int_equal(route_to(1, everything[IP_V4]).type, ROUTE_NONE);
}

/* Router 5 is a second border router of area 2. Without the down bit it would feed router 3. */
TEST(a_prefix_that_has_come_down_does_not_go_up_again)
{
	add_two_areas();
	network_add_router(net)->isis = router(3)->isis;
	router(5)->isis.system_id[5] = 5;
	router(5)->isis.ports = (struct igp_port_list){0, router(5)->igp_ports};
	network_connect(router(5), router(4));
	network_connect(router(5), router(3));
	leak_everything_at(3);
	leak_everything_at(5);
	start_and_run(SECONDS(20));
	assert_passed_on(4, ROUTE_INTER_AREA, 30);
	network_set_link(router(1)->links[0].link, false);
	network_run(net, SECONDS(20));
	for (unsigned int number = 2; number <= 5; number++)
		assert_int_equal(route_to_loopback(number, 1, IP_V4).type, ROUTE_NONE);
}

static bool lose_snps_to_the_second(struct sim_router *sender, const struct link_packet *packet)
{
	return sender->number != 3 || packet->port != 1 ||
	       packet->bytes[PDU_TYPE_AT] < CSNP_LEVEL_1;
}

TEST(a_domain_wide_capability_is_passed_down_with_the_d_flag)
{
	size_t found = 0;

	add_two_areas();
	start_and_run(SECONDS(20));
	net->filter = lose_snps_to_the_second;
	/* A further fragment of router 2, which only router 3 gets: S is set, and the MSD is 9. */
	inject(3, 0,
	       (struct foreign_lsp){2, 9, 1, 1200,
				    TLVS("\xf2\x09\xc0\0\2\x09\x01\x17\x02\x01\x09")});
	network_run(net, SECONDS(5));

	struct lsdb_snapshot snapshot = lsdb_snapshot(&router(4)->decoder.lsdb);

	VECTOR_FOREACH (advert, snapshot.adverts)
		VECTOR_FOREACH (capabilities, (*advert)->capabilities)
			found += capabilities->leaked_down && capabilities->msd.value == 9;
	free(snapshot.adverts.items);
	assert_int_equal(found, 1);
}

TEST(ipv6_avoids_a_router_that_lacks_its_topology)
{
	add_row(3);
	network_connect(router(1), router(3));
	router(1)->igp_ports[1].metric = 50;
	router(1)->isis.ipv6_topology = router(3)->isis.ipv6_topology = true;
	start_and_run(SECONDS(20));
	assert_int_equal(route_to_loopback(1, 3, IP_V4).metric, 20);
	assert_int_equal(route_to_loopback(1, 3, IP_V6).metric, 50);
	assert_int_equal(route_to_loopback(1, 3, IP_V6).topology, 2);
}

static void start_redistributing(uint32_t count)
{
	add_two_areas();
	router(2)->isis.common.redistribute[REDISTRIBUTE_OSPFV2] =
		(struct redistribution){.enabled = true, .metric = ABSENT};
	ospf_count = count;
	start_and_run(SECONDS(20));
}

TEST(a_route_from_ospf_keeps_its_sid_and_its_e_flag)
{
	start_redistributing(2);

	struct learnt_route route = route_to(3, ospf_prefix(0));

	assert_int_equal(route.metric, 15);
	assert_false(route.is_node);
	assert_true(route.has_sid && route.sid.no_php && route.sid.sid.value == 500);
	assert_int_equal(route.elc, CLAIM_YES);
	assert_int_not_equal(route_to(3, ospf_prefix(1)).elc, CLAIM_YES);
}

TEST(withdrawing_a_prefix_changes_one_fragment)
{
	uint32_t sequences[30];
	size_t changed = 0;

	start_redistributing(3000);
	for (unsigned int i = 0; i < ARRAY_SIZE(sequences); i++) {
		assert_in_range(held_fragment(3, 2, 0, i).size, 1000, ISIS_LSP_MTU_MAX);
		sequences[i] = held_fragment(3, 2, 0, i).sequence;
	}
	ospf_first = 1;
	reconfigure(2);
	for (unsigned int i = 0; i < ARRAY_SIZE(sequences); i++)
		changed += held_fragment(3, 2, 0, i).sequence != sequences[i];
	assert_int_equal(changed, 1);
	assert_int_equal(route_to(3, ospf_prefix(0)).type, ROUTE_NONE);
	assert_int_equal(route_to(3, ospf_prefix(2999)).type, ROUTE_LEVEL_2);

	ospf_count = 0;
	reconfigure(2);
	assert_true(held_fragment(3, 2, 0, 1).purged);
}

TEST(when_all_fragments_are_full_the_routers_own_prefixes_still_go_out)
{
	start_redistributing(40000);
	assert_true(was_logged("the 256 fragments of the level 2 LSP are full"));
	assert_int_equal(route_to_loopback(3, 2, IP_V4).type, ROUTE_LEVEL_2);

	/* A link that comes later displaces prefixes. */
	network_add_router(net);
	network_connect(router(2), router(5));
	network_start_all(net);
	reconfigure(2);
	assert_int_equal(route_to_loopback(3, 5, IP_V4).type, ROUTE_LEVEL_2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		ISIS_TEST(sids_and_flags_go_up_and_come_down_where_asked),
		ISIS_TEST(level_1_leaves_by_a_router_that_is_attached_and_not_overloaded),
		ISIS_TEST(a_prefix_that_has_come_down_does_not_go_up_again),
		ISIS_TEST(a_domain_wide_capability_is_passed_down_with_the_d_flag),
		ISIS_TEST(ipv6_avoids_a_router_that_lacks_its_topology),
		ISIS_TEST(a_route_from_ospf_keeps_its_sid_and_its_e_flag),
		ISIS_TEST(withdrawing_a_prefix_changes_one_fragment),
		ISIS_TEST(when_all_fragments_are_full_the_routers_own_prefixes_still_go_out),
	};

	return run_isis_tests(tests, ARRAY_SIZE(tests));
}
