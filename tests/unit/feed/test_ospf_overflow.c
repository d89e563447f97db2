/* The limit of an OSPF speaker's database. Router 2 has a low one, and lies between 1 and 3. */
#include "unit/feed/ospf_fixture.h"

#include "net/headers.h"

#define LIMIT 200
#define ROUTES 2000
#define MAX_METRIC 65535 /* RFC 6987 */

static void redistribute(uint32_t count)
{
	struct learnt_routes routes = {0};

	for (uint32_t i = 0; i < count; i++) {
		struct learnt_route route = {router(1)->loopbacks[is_v2() ? IP_V4 : IP_V6].prefix,
					     IGP_ISIS, .is_best = true, .type = ROUTE_LEVEL_2};

		store_be16(route.prefix.address.bytes + 1, 0x8000 + i);
		VECTOR_PUSH(routes.routes, route);
	}
	net->class->routes_changed(router(1)->protocol, &routes, net->clock.now_ms);
	learnt_routes_free(&routes);
	network_configure(router(1));
}

/* From router 3 to the loopback of router 1, or 0. */
static uint64_t distance(void)
{
	const struct ip_prefix *loopback = &router(1)->loopbacks[is_v2() ? IP_V4 : IP_V6].prefix;
	struct learnt_routes routes = network_routes(router(3));
	uint64_t metric = 0;

	VECTOR_FOREACH (route, routes.routes)
		if (memcmp(&route->prefix, loopback, sizeof(*loopback)) == 0)
			metric = route->metric;
	learnt_routes_free(&routes);
	return metric;
}

static size_t database_size(unsigned int at)
{
	cJSON *rows = network_status(router(at), STATUS_DATABASE);
	size_t size = cJSON_GetArraySize(rows);

	cJSON_Delete(rows);
	return size;
}

static void add_network(void)
{
	add_row(3);
	router(1)->ospf.common.redistribute[REDISTRIBUTE_ISIS] =
		(struct redistribution){.enabled = true, .metric = 1};
	router(2)->ospf.max_lsas = LIMIT;
}

static void assert_overflows(void)
{
	assert_in_range(database_size(2), LIMIT * 9 / 10, LIMIT);
	assert_int_equal(distance(), 10 + MAX_METRIC);
	assert_string_equal(adjacency(2, 1, "state"), "full");
	assert_false(net->class->is_flooding(router(1)->protocol));
}

TEST(a_full_database_means_max_metric_until_the_routes_are_withdrawn)
{
	add_network();
	start_and_run(SECONDS(20));
	assert_int_equal(distance(), 20);
	redistribute(ROUTES);
	network_run(net, SECONDS(20));
	assert_true(was_logged("the database is full (max_lsas is 200)"));
	network_run(net, SECONDS(200));
	assert_false(was_logged("is down"));
	assert_overflows();

	redistribute(LIMIT / 2);
	network_run(net, SECONDS(100));
	assert_true(was_logged("the database is whole again"));
	assert_int_equal(distance(), 20);
	assert_null(network_check_databases(net));
}

/* The externals come in the exchange of databases, and router 3 joins when they have filled it. */
TEST(externals_leave_room_for_routers_and_a_higher_limit_fetches_the_rest)
{
	add_network();
	network_start(router(1));
	redistribute(ROUTES);
	network_run(net, SECONDS(10));
	network_start(router(2));
	network_run(net, SECONDS(20));
	start_and_run(SECONDS(20));
	assert_overflows();

	router(2)->ospf.max_lsas = 2 * ROUTES;
	network_configure(router(2));
	network_run(net, SECONDS(100));
	assert_int_equal(distance(), 20);
	assert_true(count_lsas(3, 1) > ROUTES);
	assert_null(network_check_databases(net));
}

/* Router Information LSAs of 60,000 bytes, of which 200 LSAs' worth of bytes holds only one. */
TEST(a_few_large_lsas_fill_it_too)
{
	static char name[60000];

	memset(name, 'x', sizeof(name) - 1);
	add_network();
	router(1)->router.name = name;
	start_and_run(SECONDS(20));
	assert_int_equal(distance(), 20);
	router(3)->router.name = name;
	network_configure(router(3));
	network_run(net, SECONDS(20));
	assert_int_equal(distance(), 10 + MAX_METRIC);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		OSPF_TEST(a_full_database_means_max_metric_until_the_routes_are_withdrawn),
		OSPF_TEST(externals_leave_room_for_routers_and_a_higher_limit_fetches_the_rest),
		OSPF_TEST(a_few_large_lsas_fill_it_too),
	};

	return run_for_both_versions(tests, ARRAY_SIZE(tests));
}
