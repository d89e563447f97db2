/* The OSPF speaker as a border router: between areas, and from IS-IS. */
#include "unit/feed/ospf_areas.h"

#include "net/headers.h"

#define MANY_ROUTES 10000

TEST(a_prefix_keeps_its_sid_and_flags_across_areas_rfc9089_3)
{
	add_three_areas(NULL);
	router(4)->router.marking.period_ms = 1000;
	start_and_run(SECONDS(30));
	assert_keeps_sid_and_flags(heard_of(1, 2, 4), router(4)->loopbacks[family()].index);
	assert_memory_equal(heard_of(1, 2, 4).prefix.source.bytes, router(4)->protocol->self.bytes,
			    4);
	assert_int_equal(route_to(1, 4).type, ROUTE_INTER_AREA);
	assert_int_equal(route_to(1, 4).metric, 30);
	assert_int_equal(route_to(4, 1).metric, 30);
	assert_int_equal(count_lsas(1, 4), 0);

	/* RFC 8665 section 5: a border router's own loopback needs no label on the last hop. */
	assert_true(heard_of(1, 2, 2).has_sid);
	assert_false(heard_of(1, 2, 2).sid.no_php);
	assert_memory_equal(heard_of(1, 2, 2).prefix.source.bytes, router(2)->protocol->self.bytes,
			    4);
	/* RFC 2328 section 12.4.3: nothing goes back into the area that it came from. */
	assert_false(heard_of(1, 2, 1).is_routed);
	assert_false(heard_of(3, 2, 4).is_routed);

	router(4)->router.elc = false;
	reconfigure(4);
	assert_int_not_equal(heard_of(1, 2, 4).prefix.elc, CLAIM_YES);
	network_crash(router(4));
	network_run(net, SECONDS(20));
	assert_false(heard_of(1, 2, 4).is_routed || heard_of(1, 2, 4).has_sid);
}

TEST(a_sid_that_its_owner_withdraws_leaves_all_areas_rfc8666_8_2)
{
	add_three_areas(NULL);
	put_in_area(network_connect(router(1), router(3)), 1);
	start_and_run(SECONDS(30));
	assert_true(route_to(4, 1).has_sid);
	router(1)->loopbacks[family()].index = ABSENT;
	reconfigure(1);
	assert_true(heard_of(4, 3, 1).is_routed);
	assert_false(heard_of(4, 3, 1).has_sid || heard_of(3, 2, 1).has_sid);
}

/* The first index of the range that `origin` advertises at a router, or 0. */
static uint32_t mapped_by(unsigned int at, unsigned int origin)
{
	struct lsdb_snapshot snapshot = lsdb_snapshot(&router(at)->decoder.lsdb);
	uint32_t index = 0;

	VECTOR_FOREACH (advert, snapshot.adverts)
		VECTOR_FOREACH (mapping, (*advert)->mappings)
			if (load_be32((*advert)->node.bytes) == router(origin)->router.router_id)
				index = mapping->sid.sid.value;
	free(snapshot.adverts.items);
	return index;
}

#define V2_RANGE(flags) "0002 0018 20 00 0004" flags "000000 ac100000  0002 0008 20000000 00000032"
#define V3_RANGE \
	"0009 0024 80 01 0004 00000000 20010db8 00000000 00000000 00000000  0004 0008 20000000 00000032"

/* Router 1 maps the loopbacks of routers 0 to 3 to the indexes from 50, in area 1. */
static void plant_range(unsigned int at, bool is_present)
{
	const char *body = is_v2() ? V2_RANGE("00") : "0000 a021 00000000 ac100001" V3_RANGE;

	plant_lsa(at, 1, 1, is_v2() ? 10 : 0xa029, 0x07000099, is_present ? body : NULL);
}

TEST(mapped_sids_and_ranges_cross_areas_rfc8665_7_and_rfc8666_8)
{
	add_three_areas(NULL);
	router(1)->loopbacks[family()].index = ABSENT;
	start_and_run(SECONDS(30));
	plant_range(2, true);
	network_run(net, SECONDS(20));
	assert_int_equal(mapped_by(3, 2), 50);
	assert_int_equal(mapped_by(4, 3), 50);
	assert_int_equal(mapped_by(1, 2), 0);
	assert_true(heard_of(4, 3, 1).has_sid && heard_of(4, 3, 1).sid.mapped);
	assert_int_equal(heard_of(4, 3, 1).sid.sid.value, 51);
	/* An owner's SID wins over the range, which gives no route. */
	assert_int_equal(heard_of(4, 3, 2).sid.sid.value, router(2)->loopbacks[family()].index);
	assert_int_equal(route_at(4, prefix_of("172.16.0.0/32", "2001:db8::/128")).type,
			 ROUTE_NONE);

	/* RFC 8665 section 4: an inter-area range counts only if it comes from the backbone. */
	plant_range(2, false);
	plant_lsa(2, 1, 1, is_v2() ? 10 : 0xa023, 0x07000098, is_v2() ? V2_RANGE("80") : V3_RANGE);
	network_run(net, SECONDS(20));
	assert_int_equal(mapped_by(3, 2), 0);
	assert_int_equal(mapped_by(4, 3), 0);
}

TEST(two_border_routers_do_not_keep_a_withdrawn_range_alive_rfc8665_4)
{
	add_three_areas(NULL);
	put_in_area(network_connect(router(1), router(3)), 1);
	router(1)->loopbacks[family()].index = ABSENT;
	start_and_run(SECONDS(30));
	plant_range(2, true);
	plant_range(3, true);
	network_run(net, SECONDS(20));
	assert_int_equal(mapped_by(4, 3), 50);
	assert_int_equal(mapped_by(1, 2) + mapped_by(1, 3), 0);
	plant_range(2, false);
	plant_range(3, false);
	network_run(net, SECONDS(30));
	assert_int_equal(mapped_by(3, 2) + mapped_by(2, 3), 0);
	assert_false(heard_of(4, 3, 1).has_sid || heard_of(3, 2, 1).has_sid);
}

/* Router 1 has only extended LSAs left, which routers without them would not route by. */
TEST(a_speaker_routes_by_classic_lsas_alone_rfc8362_6_2)
{
	if (is_v2())
		return;
	add_three_areas(NULL);
	start_and_run(SECONDS(30));
	assert_int_equal(route_to(2, 1).metric, 10);
	plant_lsa(2, 1, 1, 0x2001, 0, NULL);
	assert_int_equal(route_to(2, 1).type, ROUTE_NONE);
}

/* Routers 1 and 2 share a LAN, on which router 2 has a host address. */
TEST(a_host_address_of_a_port_has_the_e_flag_rfc9089_3)
{
	struct ip_prefix host = prefix_of("192.0.2.2/32", "2001:db8:ee::2/128");

	network_add_router(net);
	network_add_router(net);
	network_add_lan(net->routers.items, 2);

	struct port_config *port = &router(2)->links[0].config;
	struct ip_prefix addresses[] = {port->addresses[0], port->addresses[1], host};

	port->addresses = addresses;
	port->address_count = ARRAY_SIZE(addresses);
	start_and_run(SECONDS(20));
	assert_int_equal(route_at(1, host).elc, CLAIM_YES);
}

/* Router 2's port in area 1 is unnumbered, with the address of its loopback in the backbone. */
TEST(a_loopback_keeps_its_sid_where_a_port_borrows_its_address)
{
	add_three_areas(NULL);
	router(2)->links[0].addresses[family()] = router(2)->loopbacks[family()].prefix;
	start_and_run(SECONDS(30));
	for (unsigned int at = 1; at <= 4; at += 3) {
		assert_true(route_to(at, 2).has_sid);
		assert_int_equal(route_to(at, 2).elc, CLAIM_YES);
	}
	/* RFC 2328 section 12.4.3: no summary repeats what the area has already. */
	assert_int_equal(heard_of(1, 2, 2).prefix.type, ROUTE_INTRA_AREA);
	assert_int_equal(heard_of(3, 2, 2).prefix.type, ROUTE_INTRA_AREA);
}

TEST(redistribution_keeps_the_sid_and_flags_rfc9089_3)
{
	struct ip_prefix only = prefix_of("198.51.100.0/25", "2001:db8:ff::/64");

	add_three_areas(NULL);

	struct redistribution *rule = redistribute_at(4);

	start_and_run(SECONDS(30));
	assert_keeps_sid_and_flags(heard_of_prefix(1, 4, isis_routes[0].prefix), 77);
	/* RFC 7684 section 2.1: the prefix identifies neither the ASBR nor any router of OSPF. */
	assert_false(route_at(1, isis_routes[0].prefix).is_node);
	/* The three have one address, which in OSPFv2 is an LSA's ID (RFC 2328 appendix E). */
	for (size_t i = 0; i < ARRAY_SIZE(isis_routes); i++) {
		assert_int_equal(route_at(1, isis_routes[i].prefix).type, ROUTE_EXTERNAL_2);
		assert_int_equal(route_at(1, isis_routes[i].prefix).external_metric, 70);
		assert_int_equal(heard_of_prefix(1, 4, isis_routes[i].prefix).prefix.tag, 9);
	}

	*rule = (struct redistribution){true, .is_type_1 = true, .metric = 5, .prefix_count = 1,
					.prefixes = &only};
	isis_routes[0].type = ROUTE_EXTERNAL_1;
	reconfigure(4);
	assert_int_equal(route_at(1, isis_routes[0].prefix).type, ROUTE_NONE);
	assert_int_equal(route_at(1, isis_routes[1].prefix).type, ROUTE_NONE);
	assert_int_equal(route_at(1, only).type, ROUTE_EXTERNAL_1);
	assert_int_equal(route_at(1, only).metric, 35);
}

TEST(a_link_local_prefix_is_not_passed_on_rfc5340_4_4_3_6)
{
	add_three_areas(NULL);
	isis_routes[1].prefix = prefix_of("198.51.100.0/24", "fe80::/64");
	redistribute_at(4);
	start_and_run(SECONDS(30));
	assert_int_equal(heard_of_prefix(1, 4, isis_routes[1].prefix).is_routed, is_v2());
}

TEST(a_stub_area_gets_a_default_route_and_no_externals_rfc2328_3_6)
{
	struct ospf_area_config stub = {1, AREA_STUB, .default_metric = 7};

	add_three_areas(&stub);
	redistribute_at(4);
	start_and_run(SECONDS(30));
	assert_int_equal(heard_of(1, 2, 0).prefix.metric, 7);
	assert_int_equal(heard_of(1, 2, 0).prefix.type, ROUTE_INTER_AREA);
	assert_int_equal(route_to(1, 4).metric, 30);
	assert_int_equal(count_lsas(1, 4), 0);
	assert_true(count_lsas(2, 4) > 0);
	stub.no_summaries = true;
	reconfigure(2);
	assert_int_equal(route_to(1, 4).type, ROUTE_NONE);
	assert_int_equal(heard_of(1, 2, 0).prefix.metric, 7);

	/* Without the backbone, the default route is a last resort. */
	network_set_link(net->links.items[1], false);
	network_run(net, SECONDS(5));
	assert_int_equal(heard_of(1, 2, 0).prefix.metric, 0xff0000);
}

static void offer_many_routes(struct sim_router *at)
{
	struct learnt_routes routes = {0};

	for (uint32_t i = 0; i < MANY_ROUTES && at->number == 3; i++) {
		struct learnt_route route = isis_routes[0];

		store_be16(route.prefix.address.bytes + (is_v2() ? 2 : 14), i);
		route.sid.sid.value = 5000 + i;
		VECTOR_PUSH(routes.routes, route);
	}
	net->class->routes_changed(at->protocol, &routes, net->clock.now_ms);
	free(routes.routes.items);
}

/* With this many, some of the IDs that follow from the prefixes collide. */
TEST(ten_thousand_routes_are_exchanged_and_withdrawn)
{
	add_three_areas(NULL);
	net->route = NULL;
	net->loss_percent = 1;

	struct redistribution *rule = redistribute_at(3);

	network_start(router(3));
	network_start(router(2));
	offer_many_routes(router(3));
	network_run(net, SECONDS(20));
	start_and_run(SECONDS(60));
	assert_int_equal(count_lsas(1, 3), 2 * MANY_ROUTES);
	rule->enabled = false;
	network_configure(router(3));
	network_run(net, SECONDS(30));
	assert_int_equal(count_lsas(1, 3), 0);
}

TEST(areas_recover_from_torment)
{
	add_three_areas(NULL);
	put_in_area(network_connect(router(1), router(3)), 1);
	redistribute_at(4);
	network_start_all(net);
	for (int round = 0; round < 10; round++) {
		network_torment(net, SECONDS(60));
		network_run(net, SECONDS(60));
		assert_int_equal(route_to(1, 4).metric, 20);
		assert_int_equal(route_to(4, 1).metric, 20);
		assert_int_equal(route_to(4, 2).metric, 20);
		assert_int_equal(route_at(1, isis_routes[0].prefix).metric, 20);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		OSPF_TEST(a_prefix_keeps_its_sid_and_flags_across_areas_rfc9089_3),
		OSPF_TEST(a_sid_that_its_owner_withdraws_leaves_all_areas_rfc8666_8_2),
		OSPF_TEST(mapped_sids_and_ranges_cross_areas_rfc8665_7_and_rfc8666_8),
		OSPF_TEST(two_border_routers_do_not_keep_a_withdrawn_range_alive_rfc8665_4),
		OSPF_TEST(a_speaker_routes_by_classic_lsas_alone_rfc8362_6_2),
		OSPF_TEST(a_host_address_of_a_port_has_the_e_flag_rfc9089_3),
		OSPF_TEST(a_loopback_keeps_its_sid_where_a_port_borrows_its_address),
		OSPF_TEST(redistribution_keeps_the_sid_and_flags_rfc9089_3),
		OSPF_TEST(a_link_local_prefix_is_not_passed_on_rfc5340_4_4_3_6),
		OSPF_TEST(a_stub_area_gets_a_default_route_and_no_externals_rfc2328_3_6),
		OSPF_TEST(ten_thousand_routes_are_exchanged_and_withdrawn),
		OSPF_TEST(areas_recover_from_torment),
	};

	return run_for_both_versions(tests, ARRAY_SIZE(tests));
}
