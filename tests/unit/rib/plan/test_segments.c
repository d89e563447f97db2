/* Finding segments, where a pair is allowed, the first segment, and markers. */
#include "unit/rib/plan/fixture.h"

static void add_nodes(void)
{
	patch("'nodes': {'able': {'elc': true, 'erld': 10}, 'shallow': {'elc': true, 'erld': 3},"
	      "'flag': {'elc': true}, 'depth': {'erld': 10}, 'unable': {'elc': false, 'erld': 10}}");
}

TEST(what_allows_a_pair_and_what_overrules_a_marker)
{
	static const struct {
		const char *sid;
		bool computed;
		bool marked;
	} cases[] = {
		{"null", false, true},
		{"{'node': 'able'}", false, true},
		{"{'type': 'node', 'node': 'able'}", true, true},
		{"{'type': 'node', 'node': 'flag'}", false, true},
		{"{'type': 'node', 'node': 'depth'}", false, true},
		{"{'type': 'node', 'node': 'stranger'}", false, true},
		{"{'type': 'node', 'node': 'unable'}", false, false},
		{"{'type': 'node', 'node': 'unable', 'elc': true}", true, true},
		{"{'type': 'node', 'node': 'able', 'elc': false}", false, false},
		{"{'type': 'adjacency', 'node': 'able', 'neighbors': ['able', 'flag']}", true,
		 true},
		{"{'type': 'adjacency', 'node': 'able', 'neighbors': ['depth', 'able']}", false,
		 true},
		{"{'type': 'adjacency', 'node': 'able', 'neighbors': ['depth', 'unable']}", false,
		 false},
		{"{'type': 'adjacency', 'node': 'flag', 'neighbors': ['able']}", false, true},
		{"{'type': 'adjacency', 'node': 'unable', 'neighbors': ['able']}", false, false},
		{"{'type': 'adjacency', 'node': 'able'}", false, true},
		{"{'type': 'binding', 'node': 'able'}", false, true},
		{"{'type': 'binding', 'node': 'unable', 'elc': true}", true, true},
		{"{'type': 'binding', 'node': 'able', 'elc': false}", false, false},
	};

	add_nodes();
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		patch("'sids': {'100': %s}", cases[i].sid);
		set_list("100");
		assert_string_equal(policy_plan("p", 0), cases[i].computed ? "a: 100 *" : "a: 100");
		set_list("100, 'ELP'");
		assert_string_equal(policy_plan("p", 0), cases[i].marked ? "a: 100 *" : "a: 100");
		if (cases[i].marked)
			assert_no_warning();
		else
			assert_warned("the ELP marker after 100 is skipped");
	}
}

TEST(a_label_means_what_it_means_where_the_segment_before_ends)
{
	add_nodes();
	patch("'nodes': {'far': {'srgb': [{'first': 100, 'size': 100}, {'first': 1000, 'size': 100},"
	      "{'first': 500, 'size': 100}]}}, 'sids': {'50': {'type': 'node', 'node': 'far'},"
	      "'51': {'type': 'adjacency', 'node': 'able', 'neighbors': ['far']},"
	      "'500': {'type': 'node', 'node': 'able'}}");
	set_list("50, 500");
	assert_string_equal(policy_plan("p", 0), "a: 50 500 *");
	patch("'sids': {'index:200': {'type': 'node', 'node': 'unable'}}");
	assert_string_equal(policy_plan("p", 0), "a: 50 500");
	set_list("51, 500");
	assert_string_equal(policy_plan("p", 0), "a: 51 500");
	patch("'sids': {'far/500': {'type': 'node', 'node': 'able'}}");
	assert_string_equal(policy_plan("p", 0), "a: 51 500 *");

	/* After an unknown label only bare keys apply; the first is read at this router. */
	patch("'sids': {'500': null, 'pe1/600': {'type': 'node', 'node': 'able'}}");
	set_list("50, 52, 500, 600");
	assert_string_equal(policy_plan("p", 0), "a: 50 52 500 600");
	set_list("600");
	assert_string_equal(policy_plan("p", 0), "a: 600 *");
}

TEST(unknown_sids_and_routers_are_named)
{
	patch("'sids': {'101': {'type': 'node', 'node': 'tail', 'transit': ['middle']}}");
	set_list("101, 102, 2");
	assert_string_equal(policy_plan("p", 0), "a: 101 102 2");
	assert_string_equal(
		fixture.warnings.data,
		"policy \"p\", list <101, 102, 2>: router middle is not in nodes\n"
		"policy \"p\", list <101, 102, 2>: router tail is not in nodes\n"
		"policy \"p\", list <101, 102, 2>: label 102 is not a known SID, so no pair may follow it\n");
}

static void add_two_segments(const char *first_paths, const char *segments)
{
	add_nodes();
	patch("'sids': {'101': {'type': 'node', 'node': 'able', 'transit': ['shallow']},"
	      "'102': {'type': 'node', 'node': 'able'}},"
	      "'labels': {'99': {'local': true}, '101': {'paths': [%s]}},"
	      "'routes': {'10.0.0.0/8': {'segments': [%s]}}",
	      first_paths, segments);
}

TEST(each_outgoing_stack_is_placed_by_itself)
{
	add_two_segments("{'via': 'a', 'out': [201]}, {'via': 'b', 'out': [301], 'weight': 2},"
			 "{'via': 'c'}, {'via': 'a', 'out': [0]},"
			 "{'via': 'b', 'out': [77, 78, 101], 'backup': true}",
			 "99, 101, 102");
	assert_string_equal(route_plan("10.0.0.0/8", 0),
			    "a: 201 * 102 *, b weight 2: 301 * 102 *, c: 102 *, a: 0 * 102 *, "
			    "b backup: 77 78 101 * 102 *");
	patch("'router': {'msd': 3}");
	assert_string_equal(route_plan("10.0.0.0/8", 0),
			    "a: 201 102, b weight 2: 301 102, c: 102 *, a: 0 102");
	assert_warned("the path via b is left out: its 4 labels exceed the MSD of 3");
}

TEST(a_segment_that_is_not_sent_gets_a_pair_only_for_a_slice)
{
	add_two_segments("{'via': 'a'}", "101");
	assert_string_equal(route_plan("10.0.0.0/8", TRAFFIC_SERVICE_LABEL), "a: V");
	assert_string_equal(route_plan("10.0.0.0/8", TRAFFIC_SERVICE_LABEL | TRAFFIC_SLICED),
			    "a: * V");
	add_two_segments("{'via': 'a'}", "101, 102");
	assert_string_equal(route_plan("10.0.0.0/8", TRAFFIC_SLICED), "a: 102 *");
	add_two_segments("{'via': 'a'}", "101, 'ELP', 102");
	assert_string_equal(route_plan("10.0.0.0/8", 0), "a: 102");
	assert_no_warning();
}

TEST(segments_that_lead_nowhere_have_no_path)
{
	add_two_segments("{'via': 'a'}", "99, 102");
	assert_string_equal(route_plan("10.0.0.0/8", 0), "no path");
	assert_warned("its first segment, 102, does not resolve");
	add_two_segments("{'via': 'a'}", "99");
	assert_string_equal(route_plan("10.0.0.0/8", 0), "no path");
}

TEST(markers_bind_the_whole_candidate)
{
	add_two_segments("{'via': 'a'}", "101");
	patch("'policies': {'p': {'candidates': [{'lists': ["
	      "{'segments': [101, 'ELP', 102], 'via': ['a']}, {'segments': [102], 'via': ['b']}]}]}}");
	assert_string_equal(policy_plan("p", 0), "a: 101 * 102 | b: 102");
}

TEST(the_least_useful_marker_is_given_up)
{
	add_two_segments("{'via': 'a'}", "101");
	patch("'router': {'msd': 7}");
	set_list("101, 'ELP', 555, 'ELP', 102, 'ELP'");
	assert_string_equal(policy_plan("p", 0), "a: 101 * 555 102 *");
	assert_warned("the ELP marker after 555 is given up");
}

TEST(thirty_labels_fit_and_no_more)
{
	struct buffer list = {0};
	struct buffer expected = {0};

	patch("'router': {'msd': 30}, 'labels': {'99': {'paths': [{'via': 'a'}]}}");
	buffer_printf(&expected, "a:");
	for (int label = 100; label < 354; label++) {
		buffer_printf(&list, ", %d", label);
		buffer_printf(&expected, " %d", label);
		patch("'routes': {'10.0.0.0/8': {'segments': [99%s]}}", list.data);
		assert_string_equal(
			route_plan("10.0.0.0/8", TRAFFIC_SLICED | TRAFFIC_TRANSPORT_FLOW),
			label < 130 ? expected.data : "no path");
	}
	assert_warned(", ...>: not in use: its stack exceeds the MSD of 30");
	buffer_free(&list);
	buffer_free(&expected);
}

TEST(paths_go_out_as_written_within_the_msd)
{
	add_two_segments("{'via': 'a', 'out': [102]}, {'via': 'b', 'out': [101, 102]}", "101");
	patch("'routes': {'10.0.0.0/8': {'paths': [{'via': 'a', 'out': [102]}]},"
	      "'11.0.0.0/8': {'drop': true}}");
	assert_string_equal(route_plan("10.0.0.0/8", TRAFFIC_SERVICE_LABEL), "a: 102 V");
	assert_string_equal(route_plan("11.0.0.0/8", 0), "drop");
	assert_string_equal(label_plan(101, 0), "a: 102, b: 101 102");
	assert_string_equal(label_plan(99, 0), "local");
	assert_string_equal(label_plan(98, 0), "unbound");
	patch("'router': {'msd': 0}");
	assert_string_equal(route_plan("10.0.0.0/8", 0), "no path");
	assert_string_equal(label_plan(101, 0), "a: 102");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		PLAN_TEST(what_allows_a_pair_and_what_overrules_a_marker),
		PLAN_TEST(a_label_means_what_it_means_where_the_segment_before_ends),
		PLAN_TEST(unknown_sids_and_routers_are_named),
		PLAN_TEST(each_outgoing_stack_is_placed_by_itself),
		PLAN_TEST(a_segment_that_is_not_sent_gets_a_pair_only_for_a_slice),
		PLAN_TEST(segments_that_lead_nowhere_have_no_path),
		PLAN_TEST(markers_bind_the_whole_candidate),
		PLAN_TEST(the_least_useful_marker_is_given_up),
		PLAN_TEST(thirty_labels_fit_and_no_more),
		PLAN_TEST(paths_go_out_as_written_within_the_msd),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
