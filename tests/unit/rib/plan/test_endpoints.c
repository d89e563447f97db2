/* Routes to BGP next hops: RFC 4271 section 9.1.2, RFC 4364 section 5, RFC 9256 section 8. */
#include "unit/rib/plan/fixture.h"

#define ROUTE "203.0.113.0/24"

/* The IGP's routes to two remote loopbacks, of which only the first router takes ELs. */
static void add_igp(void)
{
	patch("'nodes': {'pe2': {'elc': true, 'erld': 10}}, 'sids': {'16002': {'type': 'node', 'node': 'pe2'}},"
	      "'routes': {'192.0.2.2/32': {'segments': [16002], 'via': ['a']},"
	      "'192.0.2.3/32': {'segments': [16003], 'via': ['b']}}");
}

static void set_endpoints(const char *endpoints)
{
	patch("'routes': {'" ROUTE "': {'endpoints': [%s]}}", endpoints);
}

TEST(a_route_follows_the_labelled_path_to_its_endpoint_and_gets_its_pairs)
{
	add_igp();
	patch("'routes': {'" ROUTE "': {'endpoint': '192.0.2.2'}}");
	assert_string_equal(route_plan(ROUTE, 0), "a: 16002 *");
	assert_no_warning();
}

TEST(a_color_chooses_the_policy_toward_the_endpoint)
{
	add_igp();
	set_endpoints("{'endpoint': '192.0.2.2', 'color': 7}");
	assert_string_equal(route_plan(ROUTE, 0), "a: 16002 *");
	patch("'policies': {'p': {'color': 7, 'endpoint': '192.0.2.2', 'candidates': [{'lists': [{'segments': [100], 'via': ['c']}]}]}}");
	assert_string_equal(route_plan(ROUTE, 0), "c: 100");
}

TEST(equal_ranks_share_equally_each_with_its_own_label)
{
	add_igp();
	set_endpoints(
		"{'endpoint': '192.0.2.3', 'service_label': 33}, {'endpoint': '192.0.2.2', 'service_label': 22}");
	assert_string_equal(route_plan(ROUTE, 0),
			    "16777216x a: 16002 * 22 | 16777216x b: 16003 33");
}

TEST(an_endpoint_that_cannot_be_reached_gives_way_to_the_next_rank)
{
	add_igp();
	set_endpoints("{'endpoint': '192.0.2.3', 'rank': 1}, {'endpoint': '192.0.2.2'}");
	assert_string_equal(route_plan(ROUTE, 0), "16777216x a: 16002 *");
	patch("'routes': {'192.0.2.2/32': null}");
	assert_string_equal(route_plan(ROUTE, 0), "16777216x b: 16003");
	patch("'nexthops': {'b': {'port': 'core', 'mac': '02:00:00:00:00:0b', 'up': false}}");
	assert_string_equal(route_plan(ROUTE, 0), "unreachable");
}

TEST(a_default_route_reaches_no_endpoint)
{
	patch("'routes': {'0.0.0.0/0': {'paths': [{'via': 'a'}]}}");
	set_endpoints("{'endpoint': '192.0.2.2'}");
	assert_string_equal(route_plan(ROUTE, 0), "unreachable");
}

TEST(a_service_label_needs_a_path_that_ends_at_the_endpoint_rfc4364_5)
{
	patch("'routes': {'192.0.2.0/24': {'segments': [16009], 'via': ['a']}}");
	set_endpoints("{'endpoint': '192.0.2.2'}");
	assert_string_equal(route_plan(ROUTE, 0), "a: 16009");
	assert_string_equal(route_plan(ROUTE, TRAFFIC_SERVICE_LABEL), "unreachable");
}

TEST(a_neighbour_is_reached_directly_but_not_one_in_a_vrf)
{
	patch("'ports': {'core': {'device': 'net_null0', 'addresses': ['192.0.2.1/24']}}");
	set_endpoints("{'endpoint': '192.0.2.2'}");
	assert_string_equal(route_plan(ROUTE, TRAFFIC_SERVICE_LABEL), "@core/192.0.2.2: V");
	patch("'vrfs': {'red': {}}, 'ports': {'core': {'device': 'net_null0', 'addresses': ['192.0.2.1/24'], 'vrf': 'red'}}");
	assert_string_equal(route_plan(ROUTE, 0), "unreachable");
}

TEST(an_endpoint_may_be_reached_through_a_labelled_bgp_route_rfc8277)
{
	add_igp();
	patch("'routes': {'198.51.100.9/32': {'endpoint': '192.0.2.2', 'service_label': 900}}");
	set_endpoints("{'endpoint': '198.51.100.9'}");
	assert_string_equal(route_plan(ROUTE, TRAFFIC_SERVICE_LABEL), "a: 16002 * 900 V");
}

TEST(a_route_never_resolves_through_itself_rfc4271_9_1_2_1)
{
	set_endpoints("{'endpoint': '203.0.113.1'}, {'endpoint': '203.0.113.2'}");
	assert_string_equal(route_plan(ROUTE, 0), "unreachable");
}

TEST(sixteen_endpoints_that_all_lead_to_each_other_are_given_up)
{
	struct buffer all = {0};

	for (int i = 1; i <= 16; i++)
		buffer_printf(&all, "%s{'endpoint': '203.0.113.%d'}", i > 1 ? "," : "", i);
	set_endpoints(all.data);
	assert_string_equal(route_plan(ROUTE, 0), "unreachable");
	buffer_free(&all);
}

TEST(a_policy_that_drops_when_invalid_keeps_its_traffic_rfc9256_8_2)
{
	add_igp();
	patch("'policies': {'p': {'color': 7, 'endpoint': '192.0.2.2', 'drop_upon_invalid': true}}");
	set_endpoints(
		"{'endpoint': '192.0.2.2', 'color': 7}, {'endpoint': '192.0.2.3', 'rank': 1}");
	assert_string_equal(route_plan(ROUTE, 0), "invalid");
}

TEST(the_label_of_a_vrf_outranks_an_entry_of_labels)
{
	patch("'vrfs': {'red': {'label': 30001}}");
	patch_as("feed", "'labels': {'30001': {'paths': [{'via': 'a'}]}}");
	assert_string_equal(label_plan(30001, 0), "local");
	assert_warned("leads into VRF \"red\"");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		PLAN_TEST(a_route_follows_the_labelled_path_to_its_endpoint_and_gets_its_pairs),
		PLAN_TEST(a_color_chooses_the_policy_toward_the_endpoint),
		PLAN_TEST(equal_ranks_share_equally_each_with_its_own_label),
		PLAN_TEST(an_endpoint_that_cannot_be_reached_gives_way_to_the_next_rank),
		PLAN_TEST(a_default_route_reaches_no_endpoint),
		PLAN_TEST(a_service_label_needs_a_path_that_ends_at_the_endpoint_rfc4364_5),
		PLAN_TEST(a_neighbour_is_reached_directly_but_not_one_in_a_vrf),
		PLAN_TEST(an_endpoint_may_be_reached_through_a_labelled_bgp_route_rfc8277),
		PLAN_TEST(a_route_never_resolves_through_itself_rfc4271_9_1_2_1),
		PLAN_TEST(sixteen_endpoints_that_all_lead_to_each_other_are_given_up),
		PLAN_TEST(a_policy_that_drops_when_invalid_keeps_its_traffic_rfc9256_8_2),
		PLAN_TEST(the_label_of_a_vrf_outranks_an_entry_of_labels),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
