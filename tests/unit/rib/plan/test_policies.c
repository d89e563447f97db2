/* Candidate selection, binding SIDs, fallback, and the names that counters and groups go by. */
#include "unit/rib/plan/fixture.h"

#define LIST(label, via) "'lists': [{'segments': [" #label "], 'via': ['" #via "']}]"
#define DEAD_LIST "'lists': [{'segments': [999]}]"
#define ENDPOINT "'color': 1, 'endpoint': '192.0.2.9'"

static void set_up(const char *name, bool up)
{
	patch("'nexthops': {'%s': {'port': 'core', 'mac': '02:00:00:00:00:01', 'up': %s}}", name,
	      up ? "true" : "false");
}

/* In each pair the first wins by one rule, and would lose by the rules after it. */
TEST(candidates_rank_across_policies_of_one_color_and_endpoint)
{
	static const char *const pairs[][2] = {
		{"'preference': 101, 'origin': 10", "'origin': 30"},
		{"'origin': 20, 'originator': '9:10.0.0.1'", "'origin': 10"},
		{"'originator': '1:10.0.0.9'", "'originator': '256:10.0.0.1', 'discriminator': 9"},
		{"'originator': '65000:192.0.2.9'", "'originator': '65000:::1:0:0'"},
		{"'discriminator': 4294967295", "'discriminator': 1"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(pairs); i++) {
		patch("'policies': {'z': {" ENDPOINT ", 'candidates': [{%s, " LIST(
			      101, a) "}]},"
				      "'y': {" ENDPOINT
				      ", 'candidates': [{%s, " LIST(102, b) "}]}}",
		      pairs[i][0], pairs[i][1]);
		assert_string_equal(policy_plan("y", 0), "a: 101");
		assert_string_equal(policy_plan("z", 0), "a: 101");
	}
	patch("'policies': {'z': {" ENDPOINT
	      ", 'candidates': [{'discriminator': 1, " LIST(101, a) "}]}}");
	assert_string_equal(policy_plan("z", 0), "b: 102");
}

TEST(invalid_lists_get_nothing_and_the_next_candidate_takes_over)
{
	patch("'router': {'placement': 'none'}, 'policies': {'p': {'candidates': ["
	      "{'preference': 200, 'lists': [{'segments': []}, {'segments': [999]},"
	      "{'segments': [101], 'via': ['c'], 'weight': 0}, {'segments': [102], 'via': ['a', 'b']}]},"
	      "{" LIST(103, c) "}, {'preference': 1, 'lists': [{'segments': [998]}]}]}}");
	assert_string_equal(policy_plan("p", 0), "a: 102, b: 102");
	assert_warned("list <>: not in use: it is empty");
	assert_warned("list <101>: not in use: its weight is 0");
	assert_warned("its first segment, 999,");
	assert_warned("its first segment, 998,");
	set_up("a", false);
	assert_string_equal(policy_plan("p", 0), "a: 102, b: 102");
	set_up("b", false);
	assert_string_equal(policy_plan("p", 0), "c: 103");
	patch_as(SOURCE_LIVE, "'nexthops': {'@core': {'port': 'core', 'up': false}}");
	assert_string_equal(policy_plan("p", 0), "invalid");
	assert_warned("policy \"p\" is invalid");
}

TEST(explicit_null_is_for_unlabelled_ip_and_goes_under_the_pair)
{
	patch("'policies': {'p': {'enlp': 'both', 'bsid': 900, 'candidates': [{'lists': ["
	      "{'segments': [101, 'ELP'], 'via': ['a']}, {'segments': [101, 2], 'via': ['b']}]}]}}");
	assert_string_equal(policy_plan("p", 0), "a: 101 * 0 | b: 101 2 0");
	assert_string_equal(policy_plan("p", TRAFFIC_IPV6), "a: 101 * 2 | b: 101 2");
	assert_string_equal(policy_plan("p", TRAFFIC_SERVICE_LABEL), "a: 101 * V | b: 101 2 V");
	assert_string_equal(label_plan(900, 0), "a: 101 * | b: 101 2");
	patch("'router': {'msd': 2}");
	assert_string_equal(policy_plan("p", 0), "a: 101 0");
}

TEST(a_bsid_has_one_owner)
{
	patch("'router': {'placement': 'none'}, 'policies': {"
	      "'y': {'bsid': 900, 'candidates': [{" LIST(
		      102, b) "}]},"
			      "'x': {'bsid': 900, 'candidates': [{" LIST(101, a) "}]}}");
	assert_string_equal(label_plan(900, 0), "a: 101");
	assert_string_equal(policy_plan("x", 0), "a: 101");
	assert_no_warning();
	assert_string_equal(policy_plan("y", 0), "b: 102");
	assert_warned("policy \"y\" does not get BSID 900: policy \"x\" holds it");
	set_up("a", false);
	assert_string_equal(label_plan(900, 0), "b: 102");
	patch("'labels': {'900': {'local': true}}");
	assert_string_equal(label_plan(900, 0), "local");
	policy_plan("y", 0);
	assert_warned("an entry of labels holds it");
}

TEST(the_bsid_is_that_of_the_active_candidate)
{
	patch("'policies': {'p': {'bsid': 900, 'candidates': ["
	      "{'preference': 200, 'bsid': 901, " LIST(101, a) "}, {" LIST(102, b) "}]}}");
	assert_string_equal(label_plan(901, 0), "a: 101");
	assert_string_equal(label_plan(900, 0), "unbound");
	set_up("a", false);
	assert_string_equal(label_plan(901, 0), "unbound");
	assert_string_equal(label_plan(900, 0), "b: 102");
	set_up("b", false);
	assert_string_equal(label_plan(900, 0), "unbound");
}

TEST(a_learnt_candidate_takes_the_bsid_of_its_static_policy)
{
	patch("'policies': {'p': {" ENDPOINT ", 'bsid': 900, 'drop_upon_invalid': true}}");
	assert_string_equal(label_plan(900, 0), "invalid");
	patch_as("bgp",
		 "'policies': {'learnt': {" ENDPOINT ", 'candidates': [{" LIST(101, a) "}]}}");
	assert_string_equal(label_plan(900, 0), "a: 101");
}

TEST(a_lone_implicit_null_pops_the_bsid)
{
	patch("'policies': {'p': {" ENDPOINT ", 'bsid': 900, 'candidates': [{'lists': ["
	      "{'segments': [3]}]}]}}, 'routes': {'0.0.0.0/0': {'paths': [{'via': 'c'}]}}");
	assert_string_equal(label_plan(900, 0), "local");
	assert_string_equal(policy_plan("p", 0), "c:");
}

TEST(an_invalid_policy_falls_back_on_the_longest_match_for_its_endpoint)
{
	patch("'policies': {'p': {" ENDPOINT ", 'candidates': [{" DEAD_LIST "}]}},"
	      "'routes': {'10.0.0.0/8': {'color': 7, 'endpoint': '192.0.2.9'}}");
	assert_string_equal(policy_plan("p", 0), "invalid");
	assert_warned("no other route leads to 192.0.2.9");
	patch("'routes': {'0.0.0.0/0': {'paths': [{'via': 'c'}]}, '192.0.2.10/32': {'drop': true},"
	      "'192.0.2.8/31': {'segments': [109, 'ELP'], 'via': ['b']}}");
	assert_string_equal(policy_plan("p", TRAFFIC_SERVICE_LABEL), "b: 109 * V");
	assert_warned("traffic follows route 192.0.2.8/31");
	assert_string_equal(route_plan("10.0.0.0/8", TRAFFIC_SERVICE_LABEL), "b: 109 * V");
	assert_warned("no valid policy has color 7");
	patch("'routes': {'192.0.2.9/32': {'paths': [{'via': 'a', 'out': [109]}],"
	      "'service_label': 500}}");
	assert_string_equal(policy_plan("p", TRAFFIC_SERVICE_LABEL), "a: 109 500 V");
	assert_string_equal(policy_plan("q", 0), "invalid");
	assert_warned("policy \"q\" is not known");
}

TEST(drop_upon_invalid_keeps_routes_and_bsid)
{
	patch("'policies': {'p': {'color': 2, 'endpoint': '192.0.2.9', 'bsid': 900,"
	      "'drop_upon_invalid': true, 'candidates': [{" DEAD_LIST "}]},"
	      "'q': {" ENDPOINT ", 'candidates': [{" LIST(
		      101, a) "}]}},"
			      "'routes': {'0.0.0.0/0': {'paths': [{'via': 'c'}]},"
			      "'10.0.0.0/8': {'color': [1, 2], 'endpoint': '192.0.2.9'}}");
	assert_string_equal(policy_plan("p", 0), "invalid");
	assert_string_equal(route_plan("10.0.0.0/8", 0), "invalid");
	assert_string_equal(label_plan(900, 0), "invalid");
}

TEST(fallback_skips_routes_that_lead_back)
{
	patch("'policies': {'p': {" ENDPOINT "}, 'q': {'color': 1, 'endpoint': '198.51.100.1'}},"
	      "'routes': {'192.0.2.9/32': {'policy': 'p', 'service_label': 500},"
	      "'192.0.2.0/24': {'policy': 'q', 'service_label': 501},"
	      "'198.51.100.1/32': {'color': 1, 'endpoint': '192.0.2.9', 'service_label': 502}}");
	assert_string_equal(policy_plan("p", 0), "invalid");
	patch("'routes': {'192.0.0.0/8': {'paths': [{'via': 'a'}]}}");
	assert_string_equal(policy_plan("p", 0), "a:");
	patch("'routes': {'198.0.0.0/8': {'paths': [{'via': 'b'}], 'service_label': 503}}");
	assert_string_equal(policy_plan("p", TRAFFIC_SERVICE_LABEL), "b: 503 501 V");
}

TEST(a_chain_of_fallbacks_is_bounded)
{
	for (int i = 0; i < 20; i++)
		patch("'routes': {'10.0.0.%d/32': {'color': 1, 'endpoint': '10.0.0.%d',"
		      "'service_label': %d}}",
		      i, i + 1, 500 + i);
	patch("'routes': {'10.0.0.20/32': {'paths': [{'via': 'a'}]}}");
	assert_string_equal(route_plan("10.0.0.12/32", 0), "a: 519 518 517 516 515 514 513");
	assert_string_equal(route_plan("10.0.0.0/32", 0), "invalid");
}

TEST(fallback_goes_straight_to_a_connected_endpoint)
{
	patch("'policies': {'p': {" ENDPOINT
	      "}}, 'routes': {'0.0.0.0/0': {'paths': [{'via': 'a'}]}},"
	      "'ports': {'core': {'device': 'net_null0', 'addresses': ['192.0.2.1/24']}}");
	assert_string_equal(policy_plan("p", 0), "@core/192.0.2.9:");
	patch_as("feed", "'routes': {'192.0.2.0/24': {'paths': [{'via': 'b'}]}}");
	assert_string_equal(policy_plan("p", 0), "@core/192.0.2.9:");
	patch_as(SOURCE_LIVE, "'nexthops': {'@core': {'port': 'core', 'up': false}}");
	assert_string_equal(policy_plan("p", 0), "no path");
	patch("'routes': {'192.0.2.0/24': {'paths': [{'via': 'c'}]}}");
	patch_as(SOURCE_LIVE, "'nexthops': {'@core': {'port': 'core'}}");
	assert_string_equal(policy_plan("p", 0), "c:");
}

TEST(fallback_takes_the_first_port_of_a_shared_subnet)
{
	patch("'policies': {'p': {" ENDPOINT "}}");
	for (char port = 'h'; port >= 'a'; port--) {
		char expected[] = "@?/192.0.2.9:";

		patch("'ports': {'%c': {'device': 'net_null%d', 'addresses': ['192.0.2.%d/24']}}",
		      port, port, port);
		expected[1] = port;
		assert_string_equal(policy_plan("p", 0), expected);
	}
}

TEST(fallback_does_not_go_to_this_router)
{
	patch("'policies': {'p': {" ENDPOINT
	      "}}, 'routes': {'0.0.0.0/0': {'paths': [{'via': 'a'}]}},"
	      "'ports': {'core': {'device': 'net_null0', 'addresses': ['192.0.2.9/24']}}");
	assert_string_equal(policy_plan("p", 0), "invalid");
}

struct names {
	uint64_t list;
	uint64_t path;
	uint64_t id;
};

static struct names names_in(struct plan *plan, size_t list, size_t path)
{
	assert_true(list < plan->list_count && path < plan->lists[list].path_count);

	const struct plan_path *chosen = &plan->lists[list].paths[path];
	struct names names = {plan->lists[list].key, chosen->choice.key, chosen->id};

	plan_free(plan);
	return names;
}

static struct names names_of(unsigned int traits, size_t list, size_t path)
{
	struct plan plan;

	assert_int_equal(plan_steering(&fixture.view, route_steering("10.0.0.0/8"), traits, &plan),
			 0);
	return names_in(&plan, list, path);
}

TEST(keys_and_ids_outlast_other_changes)
{
	struct plan plan;

	patch("'routes': {'10.0.0.0/8': {" ENDPOINT "}}, 'policies': {'p': {" ENDPOINT ","
	      "'candidates': [{'lists': [{'segments': [101], 'via': ['c']},"
	      "{'segments': [102, 103], 'via': ['a', 'b', 'c']}]}]}}");

	struct names before = names_of(0, 1, 2);

	assert_int_equal(names_of(0, 0, 0).path, before.path);
	assert_int_not_equal(names_of(0, 0, 0).id, before.id);
	patch("'policies': {'p': {" ENDPOINT ", 'bsid': 900, 'candidates': [{'lists': ["
	      "{'segments': [102, 'ELP', 103], 'via': ['c', 'a'], 'weight': 3}]}]}}");

	struct names after = names_of(TRAFFIC_SERVICE_LABEL, 0, 0);

	assert_memory_equal(&before, &after, sizeof(before));
	assert_int_equal(plan_label(&fixture.view, 900, 0, &plan), 0);
	assert_int_equal(names_in(&plan, 0, 0).id, before.id);
}

TEST(twins_get_keys_of_their_own)
{
	patch("'labels': {'101': {'paths': [{'via': 'a', 'out': [101]}, {'via': 'a', 'out': [101]},"
	      "{'via': 'a', 'out': [201]}]}}, 'routes': {'10.0.0.0/8': {'policy': 'p'}},"
	      "'policies': {'p': {'candidates': [{'lists': [{'segments': [101]},"
	      "{'segments': [101]}, {'segments': [101], 'via': ['b']}]}]}}");
	for (size_t i = 0; i < 3; i++) {
		assert_int_not_equal(names_of(0, 0, i).path, names_of(0, 0, (i + 1) % 3).path);
		assert_int_not_equal(names_of(0, i, 0).list, names_of(0, (i + 1) % 3, 0).list);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		PLAN_TEST(candidates_rank_across_policies_of_one_color_and_endpoint),
		PLAN_TEST(invalid_lists_get_nothing_and_the_next_candidate_takes_over),
		PLAN_TEST(explicit_null_is_for_unlabelled_ip_and_goes_under_the_pair),
		PLAN_TEST(a_bsid_has_one_owner),
		PLAN_TEST(the_bsid_is_that_of_the_active_candidate),
		PLAN_TEST(a_learnt_candidate_takes_the_bsid_of_its_static_policy),
		PLAN_TEST(a_lone_implicit_null_pops_the_bsid),
		PLAN_TEST(an_invalid_policy_falls_back_on_the_longest_match_for_its_endpoint),
		PLAN_TEST(drop_upon_invalid_keeps_routes_and_bsid),
		PLAN_TEST(fallback_skips_routes_that_lead_back),
		PLAN_TEST(a_chain_of_fallbacks_is_bounded),
		PLAN_TEST(fallback_goes_straight_to_a_connected_endpoint),
		PLAN_TEST(fallback_takes_the_first_port_of_a_shared_subnet),
		PLAN_TEST(fallback_does_not_go_to_this_router),
		PLAN_TEST(keys_and_ids_outlast_other_changes),
		PLAN_TEST(twins_get_keys_of_their_own),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
