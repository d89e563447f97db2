/* Sliced traffic and Flow-ID triples. */
#include "unit/rib/plan/fixture.h"

#define BOTH_FLOWS (TRAFFIC_SERVICE_LABEL | TRAFFIC_TRANSPORT_FLOW | TRAFFIC_SERVICE_FLOW)

/* An adjacency of "one", then a node segment that "two" forwards to "three". */
static void add_path(const char *one)
{
	patch("'nodes': {'one': {'elc': true, %s},"
	      "'two': {'elc': true, 'erld': 10, 'flc': true, 'frld': 10},"
	      "'three': {'elc': true, 'erld': 10, 'flc': true}}, 'sids': {"
	      "'101': {'type': 'adjacency', 'node': 'one', 'neighbors': ['two']},"
	      "'102': {'type': 'node', 'node': 'three', 'transit': ['two']}}",
	      one);
	set_list("101, 102");
}

TEST(every_hop_of_sliced_traffic_needs_a_pair_in_reach)
{
	add_path("'erld': 3");
	assert_string_equal(policy_plan("p", 0), "a: 101 102 *");
	assert_string_equal(policy_plan("p", TRAFFIC_SLICED), "a: 101 * 102 *");
	assert_no_warning();
	patch("'router': {'msd': 5}");
	assert_string_equal(policy_plan("p", TRAFFIC_SLICED), "a: 101 102 *");
	assert_warned(
		"one cannot read the slice on segment 101: the EL is at depth 4, its erld is 3");
	patch("'router': {'msd': 3}");
	assert_string_equal(policy_plan("p", TRAFFIC_SLICED), "a: 101 102");
	assert_warned("the slice is not carried: the MSD has no room for a pair");
}

TEST(a_triple_is_repeated_for_a_shallow_frld)
{
	add_path("'erld': 10, 'flc': true, 'frld': 7");
	assert_string_equal(policy_plan("p", TRAFFIC_TRANSPORT_FLOW), "a: 101 102 * T");
	add_path("'erld': 10, 'flc': true, 'frld': 6");
	assert_string_equal(policy_plan("p", TRAFFIC_TRANSPORT_FLOW), "a: 101 T 102 * T");
	assert_no_warning();
	add_path("'erld': 10, 'frld': 6");
	assert_string_equal(policy_plan("p", TRAFFIC_TRANSPORT_FLOW), "a: 101 102 * T");
	assert_warned(
		"one cannot read the Flow-ID on segment 101: it is at depth 7, its frld is 6");
}

TEST(a_copy_that_hides_the_el_gets_a_pair_above_it)
{
	add_path("'erld': 4, 'flc': true, 'frld': 6");
	assert_string_equal(policy_plan("p", TRAFFIC_SLICED), "a: 101 102 *");
	assert_string_equal(policy_plan("p", TRAFFIC_SLICED | TRAFFIC_TRANSPORT_FLOW),
			    "a: 101 * T 102 * T");
}

TEST(the_msd_goes_to_one_pair_then_triples_then_more_pairs)
{
	static const char *const by_msd[] = {
		[3] = "a: 101 102 V",	     [4] = "a: 101 102 V",
		[5] = "a: 101 102 * V",	     [7] = "a: 101 * 102 * V",
		[8] = "a: 101 102 * T V",    [10] = "a: 101 * 102 * T V",
		[11] = "a: 101 102 * T V S", [13] = "a: 101 * 102 * T V S",
	};

	add_path("'erld': 3");
	for (size_t msd = 0; msd < ARRAY_SIZE(by_msd); msd++) {
		if (by_msd[msd] == NULL)
			continue;
		patch("'router': {'msd': %zu}", msd);
		assert_string_equal(policy_plan("p", BOTH_FLOWS | TRAFFIC_SLICED), by_msd[msd]);
		if (msd < 11)
			assert_warned("the service Flow-ID is left out: the MSD has no room");
	}
}

TEST(a_triple_needs_flc_and_a_label_above_it)
{
	add_path("'erld': 10, 'flc': true");
	assert_string_equal(policy_plan("p", TRAFFIC_SERVICE_FLOW), "a: 101 102 *");
	assert_warned("there is no service_label");
	patch("'labels': {'102': {'paths': [{'via': 'a'}]}},"
	      "'routes': {'10.0.0.0/8': {'segments': [102]}}");
	assert_string_equal(route_plan("10.0.0.0/8", BOTH_FLOWS), "a: V S");
	assert_warned("the transport Flow-ID is left out: no segment is sent");
	patch("'nodes': {'three': {'elc': true, 'erld': 10}}");
	assert_string_equal(policy_plan("p", BOTH_FLOWS), "a: 101 102 * V");
	assert_warned("the transport Flow-ID is left out: the flc of three is unknown");
	assert_warned("the service Flow-ID is left out: the flc of three is unknown");
}

TEST(plain_paths_carry_neither)
{
	patch("'routes': {'10.0.0.0/8': {'paths': [{'via': 'a', 'out': [102]}]}}");
	assert_string_equal(route_plan("10.0.0.0/8", BOTH_FLOWS | TRAFFIC_SLICED), "a: 102 V");
	assert_warned("the slice is not carried");
	assert_warned("the Flow-ID is left out");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		PLAN_TEST(every_hop_of_sliced_traffic_needs_a_pair_in_reach),
		PLAN_TEST(a_triple_is_repeated_for_a_shallow_frld),
		PLAN_TEST(a_copy_that_hides_the_el_gets_a_pair_above_it),
		PLAN_TEST(the_msd_goes_to_one_pair_then_triples_then_more_pairs),
		PLAN_TEST(a_triple_needs_flc_and_a_label_above_it),
		PLAN_TEST(plain_paths_carry_neither),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
