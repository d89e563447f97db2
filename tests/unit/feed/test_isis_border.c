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

static uint8_t border_lsp[1500];
static size_t border_lsp_size;

static bool record_border_lsp(struct sim_router *sender, const struct link_packet *packet)
{
	if (sender->number == 2 && packet->bytes[PDU_TYPE_AT] == LSP_LEVEL_2)
		memcpy(border_lsp, packet->bytes, border_lsp_size = packet->size);
	return true;
}

/* Router 1 falls silent, and its LSP is replaced by one with its link and with `tlvs`. */
#define ADVERTISE_IN_AREA_1(tlvs)                                                               \
	advertise_in_area_1((struct foreign_lsp){1, 0, 100, 1200,                               \
						 TLVS("\x16\x0b\0\0\0\0\0\2\0\0\0\x0a\0" tlvs), \
						 .is_level_1 = true})

static void advertise_in_area_1(struct foreign_lsp lsp)
{
	add_two_areas();
	leak_everything_at(3);
	start_and_run(SECONDS(20));
	network_crash(router(1));
	net->filter = record_border_lsp;
	border_lsp_size = 0;
	inject(2, 0, lsp);
	network_run(net, SECONDS(2));
}

/* How often the level 2 LSP of router 2 holds these bytes. */
#define TIMES_PASSED_UP(bytes) times_passed_up((bytes), sizeof(bytes) - 1)

static size_t times_passed_up(const char *bytes, size_t size)
{
	size_t count = 0;

	for (size_t at = 0; at + size <= border_lsp_size; at++)
		count += memcmp(border_lsp + at, bytes, size) == 0;
	return count;
}

#define DOMAIN_WIDE_MSD "\xf2\x09\xc0\0\2\x09\x01\x17\x02\x01\x09"

/* RFC 7981 sections 2 and 3. The third capability names no router. */
TEST(a_router_without_prefixes_has_its_capability_passed_on_once)
{
	ADVERTISE_IN_AREA_1(DOMAIN_WIDE_MSD DOMAIN_WIDE_MSD "\xf2\x05\0\0\0\0\x01");
	assert_int_equal(TIMES_PASSED_UP(DOMAIN_WIDE_MSD), 1);
	assert_int_equal(TIMES_PASSED_UP("\xf2\x05\0\0\0\0"), 0);
	network_run(net, SECONDS(30));
	assert_int_equal(TIMES_PASSED_UP(DOMAIN_WIDE_MSD), 0);
}

#define MAPPING "\0\0\1\x20\xc0\0\2\x09\x03\x06\0\0\0\0\0\x09"

/* RFC 8667 sections 2.4.1 and 2.5: 0x20 is the S flag, and 0x08 the A flag. */
TEST(bindings_are_passed_on_without_the_attached_flag)
{
	ADVERTISE_IN_AREA_1("\x87\x06\0\0\0\1\x08\x0a"
			    "\x95\x11\x28" MAPPING "\x96\x13\0\2\x28" MAPPING
			    "\x95\x11\x08" MAPPING);
	assert_int_equal(TIMES_PASSED_UP("\x95\x11\x20" MAPPING), 1);
	assert_int_equal(TIMES_PASSED_UP("\x96\x13\0\2\x20" MAPPING), 1);
	assert_int_equal(TIMES_PASSED_UP(MAPPING), 2);
}

/* RFC 5305 section 3: 10.0.0.0/8 costs 2^24, and 11.0.0.0/8 costs MAX_PATH_METRIC. */
TEST(a_metric_that_is_passed_on_has_32_bits)
{
	ADVERTISE_IN_AREA_1("\x87\x0c\x01\0\0\0\x08\x0a\xfe\0\0\0\x08\x0b");
	assert_int_equal(TIMES_PASSED_UP("\x01\0\0\x0a\x48\x0a"), 1);
	assert_int_equal(TIMES_PASSED_UP("\xfe\0\0\0\x48\x0b"), 1);
}

#define EXTERNAL_METRIC_5 "\x82\x0c\x45\x80\x80\x80\x0a\0\0\0\xff\xf0\0\0"

/* RFC 5302 sections 3.1 and 3.2: with an internal metric the copy would beat the original. */
TEST(an_external_metric_stays_external)
{
	struct ip_prefix prefix = {{.family = IP_V4, .bytes = {10}}, 12};

	ADVERTISE_IN_AREA_1(EXTERNAL_METRIC_5);
	assert_int_equal(TIMES_PASSED_UP(EXTERNAL_METRIC_5), 1);
	assert_int_equal(route_to(3, prefix).external_metric, 5);
	assert_int_equal(route_to(4, prefix).type, ROUTE_INTER_AREA);
	assert_int_equal(route_to(4, prefix).external_metric, 5);
}

/* RFC 5308 section 2: of fe80::/16 and 3fff::/16, only the second may be advertised. */
TEST(a_link_local_prefix_is_not_passed_on)
{
	ADVERTISE_IN_AREA_1("\xec\x10\0\0\0\1\0\x10\xfe\x80\0\0\0\1\0\x10\x3f\xff");
	assert_int_equal(TIMES_PASSED_UP("\x10\x3f\xff"), 1);
	assert_int_equal(TIMES_PASSED_UP("\x10\xfe\x80"), 0);
}

static void prefer_another_protocol(struct sim_router *at)
{
	struct learnt_routes routes = network_routes(at);

	VECTOR_FOREACH (route, routes.routes)
		route->is_best = route->prefix.address.family == IP_V6;
	tested_class->routes_changed(at->protocol, &routes, net->clock.now_ms);
	learnt_routes_free(&routes);
}

/* RFC 5302 section 3.3 */
TEST(a_route_that_does_not_forward_is_not_passed_on)
{
	add_two_areas();
	net->route = prefer_another_protocol;
	start_and_run(SECONDS(20));
	assert_int_equal(route_to_loopback(3, 1, IP_V4).type, ROUTE_NONE);
	assert_int_equal(route_to_loopback(3, 1, IP_V6).type, ROUTE_LEVEL_2);
}

/* RFC 5120 section 4 */
TEST(a_router_is_attached_only_in_a_topology_that_leaves_the_area)
{
	add_two_areas();
	router(1)->isis.ipv6_topology = router(2)->isis.ipv6_topology = true;
	start_and_run(SECONDS(20));
	assert_int_equal(route_to(1, everything[IP_V4]).type, ROUTE_ATTACHED);
	assert_int_equal(route_to(1, everything[IP_V6]).type, ROUTE_NONE);
	router(3)->isis.ipv6_topology = true;
	reconfigure(3);
	assert_int_equal(route_to(1, everything[IP_V6]).type, ROUTE_ATTACHED);
}

/* RFC 9088 section 3 */
TEST(a_host_address_of_a_port_has_the_e_flag)
{
	static const struct ip_prefix host = {{.family = IP_V4, .bytes = {10, 9, 9, 9}}, 32};
	static struct port_config port;

	add_two_areas();
	port = *router(1)->ports[0].config;
	port.addresses = &host;
	port.address_count = 1;
	router(1)->ports[0].config = &port;
	start_and_run(SECONDS(20));
	assert_int_equal(route_to(3, host).elc, CLAIM_YES);
	assert_int_equal(route_to(3, host).flc, CLAIM_YES);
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
		ISIS_TEST(a_router_without_prefixes_has_its_capability_passed_on_once),
		ISIS_TEST(bindings_are_passed_on_without_the_attached_flag),
		ISIS_TEST(a_metric_that_is_passed_on_has_32_bits),
		ISIS_TEST(an_external_metric_stays_external),
		ISIS_TEST(a_link_local_prefix_is_not_passed_on),
		ISIS_TEST(a_route_that_does_not_forward_is_not_passed_on),
		ISIS_TEST(a_router_is_attached_only_in_a_topology_that_leaves_the_area),
		ISIS_TEST(a_host_address_of_a_port_has_the_e_flag),
	};

	return run_isis_tests(tests, ARRAY_SIZE(tests));
}
