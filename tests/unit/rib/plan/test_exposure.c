/* A service label reaches no router but the endpoint that gave it out (RFC 4364 section 5). */
#include "unit/rib/plan/fixture.h"

#define ROUTE "203.0.113.0/24"
#define GLOBAL TRAFFIC_SERVICE_LABEL
#define VPN (TRAFFIC_SERVICE_LABEL | TRAFFIC_VPN_LABEL)

static void add_igp(void)
{
	patch("'sids': {'16002': {'type': 'node', 'node': 'pe2'}, '16003': {'type': 'node', 'node': 'pe3'}},"
	      "'routes': {'192.0.2.2/32': {'segments': [16002], 'via': ['a']},"
	      "'192.0.2.3/32': {'segments': [16003], 'via': ['b']}}");
}

static void set_policy(const char *endpoint, const char *segments)
{
	patch("'policies': {'p': {'color': 7, 'endpoint': '%s',"
	      "'candidates': [{'lists': [{'segments': [%s], 'via': ['c']}]}]}}",
	      endpoint, segments);
}

static void set_route(const char *members)
{
	patch("'routes': {'" ROUTE "': {%s}}", members);
}

TEST(a_fallback_in_a_vrf_needs_a_host_route)
{
	static const char *const routes[] = {"'policy': 'p'",
					     "'color': 7, 'endpoint': '192.0.2.9'"};

	patch("'policies': {'p': {'color': 7, 'endpoint': '192.0.2.9'}},"
	      "'routes': {'192.0.2.0/24': {'segments': [100], 'via': ['a']}}");
	for (size_t i = 0; i < ARRAY_SIZE(routes); i++) {
		set_route(routes[i]);
		assert_string_equal(route_plan(ROUTE, GLOBAL), "a: 100 V");
		assert_string_equal(route_plan(ROUTE, VPN), "invalid");
		assert_warned("no other path takes the service label all the way to 192.0.2.9");
	}
	patch("'routes': {'192.0.2.9/32': {'segments': [109], 'via': ['b']}}");
	assert_string_equal(route_plan(ROUTE, VPN), "b: 109 V");
}

TEST(no_fallback_takes_a_label_over_a_learnt_route_that_has_none)
{
	add_igp();
	set_route("'color': 7, 'endpoint': '192.0.2.9'");
	patch_as("feed", "'routes': {'192.0.2.9/32': {'paths': [{'via': 'a'}]}}");
	assert_string_equal(route_plan(ROUTE, 0), "a:");
	assert_string_equal(route_plan(ROUTE, GLOBAL), "invalid");
	assert_warned("no other path takes the service label");
	patch_as("feed", "'routes': {'192.0.2.9/32': {'endpoint': '192.0.2.3'}}");
	assert_string_equal(route_plan(ROUTE, 0), "b: 16003");
	assert_string_equal(route_plan(ROUTE, GLOBAL), "invalid");
	patch("'routes': {'192.0.2.9/32': {'paths': [{'via': 'a'}]}}");
	assert_string_equal(route_plan(ROUTE, VPN), "a: V");
}

TEST(a_host_route_into_a_policy_must_name_the_same_endpoint)
{
	set_route("'endpoint': '192.0.2.9'");
	set_policy("192.0.2.3", "100");
	patch("'routes': {'192.0.2.9/32': {'policy': 'p'}}");
	assert_string_equal(route_plan(ROUTE, 0), "c: 100");
	assert_string_equal(route_plan(ROUTE, GLOBAL), "unreachable");
	patch("'routes': {'192.0.2.9/32': {'color': 7, 'endpoint': '192.0.2.3'}}");
	assert_string_equal(route_plan(ROUTE, GLOBAL), "unreachable");
	patch("'routes': {'192.0.2.9/32': {'color': 7, 'endpoint': '192.0.2.9', 'color_only': 2}}");
	assert_string_equal(route_plan(ROUTE, GLOBAL), "unreachable");
	patch("'routes': {'192.0.2.9/32': {'policy': 'p', 'service_label': 900}}");
	assert_string_equal(route_plan(ROUTE, GLOBAL), "c: 100 900 V");
	patch("'routes': {'192.0.2.9/32': {'policy': 'p'}}");
	set_policy("192.0.2.9", "100");
	assert_string_equal(route_plan(ROUTE, GLOBAL), "c: 100 V");
}

TEST(any_endpoint_will_do_for_ip_and_explicit_null_only_rfc9256_8_8_1)
{
	add_igp();
	set_policy("192.0.2.3", "16003");
	set_route("'endpoints': [{'endpoint': '192.0.2.2', 'color': 7, 'color_only': 2}]");
	assert_string_equal(route_plan(ROUTE, 0), "c: 16003");
	assert_string_equal(route_plan(ROUTE, GLOBAL | TRAFFIC_NULL_LABEL), "c: 16003 V");
	assert_string_equal(route_plan(ROUTE, GLOBAL), "a: 16002 V");
	set_route("'endpoints': [{'endpoint': '192.0.2.2', 'color': 7, 'color_only': 2,"
		  "'service_label': 22}, {'endpoint': '192.0.2.4', 'service_label': 44}]");
	assert_string_equal(route_plan(ROUTE, 0), "16777216x a: 16002 22");
}

TEST(a_null_endpoint_takes_a_label_only_to_the_right_router_rfc9256_8_8_1)
{
	add_igp();
	set_route("'endpoints': [{'endpoint': '192.0.2.2', 'color': 7, 'color_only': 1}]");
	set_policy("0.0.0.0", "16002, 16003");
	assert_string_equal(route_plan(ROUTE, 0), "c: 16002 16003");
	assert_string_equal(route_plan(ROUTE, VPN), "a: 16002 V");
	set_policy("::", "16002, 999");
	assert_string_equal(route_plan(ROUTE, VPN), "a: 16002 V");
	set_policy("::", "16003, 16002");
	assert_string_equal(route_plan(ROUTE, VPN), "c: 16003 16002 V");
}

TEST(a_neighbour_gets_a_label_only_if_its_route_is_labelled_rfc8277)
{
	patch("'ports': {'core': {'device': 'net_null0', 'addresses': ['10.0.0.1/24']}}");
	set_route("'endpoint': '192.0.2.9'");
	patch_as("bgp", "'routes': {'192.0.2.9/32': {'endpoint': '10.0.0.2'}}");
	assert_string_equal(route_plan(ROUTE, 0), "@core/10.0.0.2:");
	assert_string_equal(route_plan(ROUTE, VPN), "unreachable");
	patch_as("bgp", "'routes': {'192.0.2.9/32': {'endpoints': ["
			"{'endpoint': '10.0.0.2', 'service_label': 'implicit-null'}]}}");
	assert_string_equal(route_plan(ROUTE, VPN), "@core/10.0.0.2: V");
	patch("'routes': {'192.0.2.9/32': {'endpoint': '10.0.0.3'}}");
	assert_string_equal(route_plan(ROUTE, VPN), "@core/10.0.0.3: V");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		PLAN_TEST(a_fallback_in_a_vrf_needs_a_host_route),
		PLAN_TEST(no_fallback_takes_a_label_over_a_learnt_route_that_has_none),
		PLAN_TEST(a_host_route_into_a_policy_must_name_the_same_endpoint),
		PLAN_TEST(any_endpoint_will_do_for_ip_and_explicit_null_only_rfc9256_8_8_1),
		PLAN_TEST(a_null_endpoint_takes_a_label_only_to_the_right_router_rfc9256_8_8_1),
		PLAN_TEST(a_neighbour_gets_a_label_only_if_its_route_is_labelled_rfc8277),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
