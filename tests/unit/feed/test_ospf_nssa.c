/* The OSPF speaker in an NSSA and at its border (RFC 3101). */
#include "unit/feed/ospf_areas.h"

#include "net/headers.h"

TEST(an_nssa_border_translates_with_the_forwarding_address_rfc3101_3_2)
{
	add_three_areas(&(struct ospf_area_config){1, AREA_NSSA, .default_metric = 1});
	redistribute_at(1);
	start_and_run(SECONDS(30));

	struct heard translated = heard_of_prefix(4, 2, isis_routes[0].prefix);

	assert_keeps_sid_and_flags(translated, 77);
	assert_false(translated.prefix.is_nssa);
	assert_int_equal(translated.prefix.metric, 70);
	assert_int_equal(translated.prefix.tag, 9);
	assert_true(address_equal(&translated.prefix.forwarding,
				  &router(1)->loopbacks[family()].prefix.address));
	/* The distance is that of the forwarding address, and not of the translator. */
	assert_int_equal(route_at(4, isis_routes[0].prefix).metric, 30);
	assert_int_equal(count_lsas(3, 1), 0);

	/* Section 2.7: the default route into the NSSA is of type 7, and is not translated back. */
	assert_true(heard_of(1, 2, 0).prefix.is_nssa);
	assert_false(heard_of(1, 2, 0).prefix.propagate);
	assert_false(heard_of(4, 2, 0).is_routed);
}

TEST(a_forwarding_address_is_on_a_stub_network_if_it_can_be_rfc3101_2_3)
{
	static const struct ospf_area_config nssa = {1, AREA_NSSA, .default_metric = 1};

	add_three_areas(&nssa);
	put_in_area(network_connect(router(1), router(3)), 1);
	router(1)->igp_ports[0].point_to_point = router(2)->igp_ports[0].point_to_point = false;
	router(1)->router.loopback_count = 0;
	redistribute_at(1);
	start_and_run(SECONDS(30));

	struct heard heard = heard_of_prefix(2, 1, isis_routes[0].prefix);

	assert_true(address_equal(&heard.prefix.forwarding,
				  &router(1)->links[1].addresses[family()].address));
}

TEST(an_nssa_border_that_redistributes_wants_no_translation_rfc3101_2_4)
{
	add_three_areas(&(struct ospf_area_config){1, AREA_NSSA, .default_metric = 1});
	isis_routes[1].prefix = prefix_of("0.0.0.0/0", "::/0");
	redistribute_at(2);
	start_and_run(SECONDS(30));
	assert_keeps_sid_and_flags(heard_of_prefix(1, 2, isis_routes[0].prefix), 77);
	assert_true(heard_of_prefix(1, 2, isis_routes[0].prefix).prefix.is_nssa);
	assert_false(heard_of_prefix(1, 2, isis_routes[0].prefix).prefix.propagate);
	assert_int_equal(heard_of(1, 2, 0).prefix.metric, 1);
	assert_int_equal(heard_of(4, 2, 0).prefix.metric, 70);
}

TEST(one_of_two_nssa_borders_translates_rfc3101_3_1)
{
	const struct ospf_area_config nssa = {1, AREA_NSSA, .default_metric = 1};
	const struct ospf_area_config always = {1, AREA_NSSA, .always_translates = true,
						.default_metric = 1};

	add_three_areas(&nssa);
	put_in_area(network_connect(router(1), router(3)), 1);
	redistribute_at(1);
	start_and_run(SECONDS(60));
	assert_false(heard_of_prefix(4, 2, isis_routes[0].prefix).is_routed);
	assert_true(heard_of_prefix(4, 3, isis_routes[0].prefix).is_routed);

	/* The deposed translator goes on for 40 s, and has the higher ID (section 3.2, step 2). */
	router(2)->ospf.areas = &always;
	reconfigure(2);
	assert_false(heard_of_prefix(4, 2, isis_routes[0].prefix).is_routed);
	assert_true(heard_of_prefix(4, 3, isis_routes[0].prefix).is_routed);
	network_run(net, SECONDS(30));
	assert_true(heard_of_prefix(4, 2, isis_routes[0].prefix).is_routed);
	assert_false(heard_of_prefix(4, 3, isis_routes[0].prefix).is_routed);
}

TEST(of_two_translators_the_higher_id_originates_rfc3101_3_2)
{
	add_three_areas(&(struct ospf_area_config){1, AREA_NSSA, .always_translates = true});
	put_in_area(network_connect(router(1), router(3)), 1);
	network_connect(router(2), router(3));
	redistribute_at(1);
	start_and_run(SECONDS(60));
	assert_false(heard_of_prefix(4, 2, isis_routes[0].prefix).is_routed);
	assert_true(heard_of_prefix(4, 3, isis_routes[0].prefix).is_routed);

	/* Router 3's LSAs outlive it, but it must be reachable to count. */
	network_crash(router(3));
	network_run(net, SECONDS(20));
	assert_true(heard_of_prefix(2, 3, isis_routes[0].prefix).is_routed);
	assert_true(heard_of_prefix(2, 2, isis_routes[0].prefix).is_routed);
}

static void offer_routes_without_e_bit_of_router_3(struct sim_router *at)
{
	struct lsdb_snapshot snapshot = lsdb_snapshot(&at->decoder.lsdb);

	VECTOR_FOREACH (advert, snapshot.adverts)
		if (load_be32((*advert)->node.bytes) == router(3)->router.router_id)
			((struct advert *)*advert)->roles &= ~ROLE_AS_BOUNDARY;
	free(snapshot.adverts.items);
	offer_routes(at);
}

/* No one would use the type 5 LSAs of a router without the E bit, whatever its ID. */
TEST(only_an_as_boundary_router_is_a_rival_translator_rfc3101_3_1)
{
	add_three_areas(&(struct ospf_area_config){1, AREA_NSSA, .default_metric = 1});
	put_in_area(network_connect(router(1), router(3)), 1);
	redistribute_at(1);
	net->route = offer_routes_without_e_bit_of_router_3;
	start_and_run(SECONDS(60));
	assert_true(heard_of_prefix(4, 2, isis_routes[0].prefix).is_routed);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		OSPF_TEST(an_nssa_border_translates_with_the_forwarding_address_rfc3101_3_2),
		OSPF_TEST(a_forwarding_address_is_on_a_stub_network_if_it_can_be_rfc3101_2_3),
		OSPF_TEST(an_nssa_border_that_redistributes_wants_no_translation_rfc3101_2_4),
		OSPF_TEST(one_of_two_nssa_borders_translates_rfc3101_3_1),
		OSPF_TEST(of_two_translators_the_higher_id_originates_rfc3101_3_2),
		OSPF_TEST(only_an_as_boundary_router_is_a_rival_translator_rfc3101_3_1),
	};

	return run_for_both_versions(tests, ARRAY_SIZE(tests));
}
