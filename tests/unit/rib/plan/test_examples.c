/* The worked examples of RFC 8662, RFC 9256, RFC 9714 and draft-ietf-idr-bgp-srmpls-elp. */
#include "unit/rib/plan/fixture.h"

#define VPN TRAFFIC_SERVICE_LABEL

static void add_router(int number, int erld)
{
	patch("'nodes': {'P%d': {'elc': true, 'flc': true, 'erld': %d}}", number, erld);
}

static void add_routers(int count, int erld)
{
	for (int number = 1; number <= count; number++)
		add_router(number, erld);
}

static void add_adjacency(int label, int from, int to, bool balance)
{
	patch("'sids': {'%d': {'type': 'adjacency', 'node': 'P%d', 'neighbors': ['P%d'],"
	      "'balance': %s}}",
	      label, from, to, balance ? "true" : "false");
}

static void use(const char *placement, int msd)
{
	patch("'router': {'placement': '%s', 'msd': %d}", placement, msd);
}

/* Sections 3, 8 and 10: <N_P3, A_L1, N_D>, where D is P9 here. */
TEST(the_use_case_at_each_erld)
{
	patch("'sids': {'103': {'type': 'node', 'node': 'P3', 'transit': ['P1']},"
	      "'109': {'type': 'node', 'node': 'P9', 'transit': ['P2', 'P4', 'P5']}}");
	add_adjacency(32, 3, 2, false);
	set_list("103, 32, 109");
	use("rfc8662", 16);
	add_routers(9, 4);
	assert_string_equal(policy_plan("p", 0), "a: 103 * 32 109 *");
	add_routers(9, 3);
	assert_string_equal(policy_plan("p", 0), "a: 103 * 32 * 109 *");
	add_routers(9, 5);
	assert_string_equal(policy_plan("p", 0), "a: 103 32 109 *");

	use("optimal", 16);
	assert_string_equal(policy_plan("p", 0), "a: 103 32 109 *");
	add_routers(9, 4);
	assert_string_equal(policy_plan("p", 0), "a: 103 32 * 109 *");
	add_routers(9, 3);
	assert_string_equal(policy_plan("p", 0), "a: 103 * 32 109 *");
	use("bottom", 16);
	assert_string_equal(policy_plan("p", 0), "a: 103 32 109 *");
	use("none", 16);
	assert_string_equal(policy_plan("p", 0), "a: 103 32 109");
}

/* Label xy is the adjacency from Px to Py. P2, P3 and P6 read three labels. */
static void add_chain(int length, int erld, unsigned int balancing)
{
	add_routers(length + 1, erld);
	add_router(2, 3);
	add_router(3, 3);
	add_router(6, 3);
	for (int from = 1; from <= length; from++)
		add_adjacency(100 + 11 * from + 1, from, from + 1, balancing >> from & 1);
}

/* Section 7.1.1. */
TEST(a_path_where_the_msd_is_enough)
{
	add_chain(6, 10, 1 << 2 | 1 << 4 | 1 << 6);
	set_list("112, 123, 134, 145, 156, 167");
	use("optimal", 11);
	assert_string_equal(policy_plan("p", VPN), "a: 112 123 * 134 145 156 167 * V");
	use("rfc8662", 11);
	assert_string_equal(policy_plan("p", VPN), "a: 112 123 134 * 145 156 167 * V");
}

/* Section 7.1.2. */
TEST(a_path_where_the_msd_is_not_enough)
{
	add_chain(8, 15, 1 << 2 | 1 << 4 | 1 << 6 | 1 << 8);
	set_list("112, 123, 134, 145, 156, 167, 178, 189");
	use("optimal", 30);
	assert_string_equal(policy_plan("p", VPN), "a: 112 123 * 134 145 156 167 * 178 189 * V");
	use("rfc8662", 30);
	assert_string_equal(policy_plan("p", VPN), "a: 112 123 * 134 * 145 156 167 * 178 189 * V");
	use("rfc8662", 11);
	assert_string_equal(policy_plan("p", VPN), "a: 112 123 134 145 156 167 178 189 * V");
	/* The RFC leaves the choice between this and a pair under 167; each serves two. */
	use("optimal", 11);
	assert_string_equal(policy_plan("p", VPN), "a: 112 123 134 145 156 167 178 189 * V");
}

/* Sections 7.2.1 to 7.2.3. */
TEST(the_one_pair_goes_where_most_routers_balance)
{
	add_routers(10, 10);
	add_router(1, 4);
	add_router(2, 4);
	add_adjacency(112, 1, 2, true);
	add_adjacency(190, 9, 10, true);
	patch("'sids': {'109': {'type': 'node', 'node': 'P9',"
	      "'transit': ['P2', 'P3', 'P4', 'P5', 'P6', 'P7', 'P8']}}");
	set_list("112, 109, 190");
	use("optimal", 6);
	assert_string_equal(policy_plan("p", VPN), "a: 112 109 190 * V");
	use("rfc8662", 6);
	assert_string_equal(policy_plan("p", VPN), "a: 112 109 190 * V");

	/* A node segment's ERLD is the least along it, or failing that its tail end's. */
	add_router(2, 3);
	use("rfc8662", 8);
	assert_string_equal(policy_plan("p", VPN), "a: 112 109 * 190 * V");
	patch("'sids': {'109': {'type': 'node', 'node': 'P9'}}");
	assert_string_equal(policy_plan("p", VPN), "a: 112 * 109 190 * V");
}

/* Section 5: eleven links, of which the first is this router's own. */
TEST(every_imposed_label_counts_against_the_msd)
{
	add_routers(2, 10);
	add_adjacency(30, 1, 2, false);
	patch("'labels': {'20': {'paths': [{'via': 'a'}]}}, 'policies': {'p': {'candidates': [{"
	      "'lists': [{'segments': [20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30]}]}]}}");
	use("optimal", 9);
	assert_string_equal(policy_plan("p", 0), "invalid");
	assert_warned("exceeds the MSD of 9");
	use("optimal", 10);
	assert_string_equal(policy_plan("p", 0), "a: 21 22 23 24 25 26 27 28 29 30");
	assert_string_equal(policy_plan("p", VPN), "invalid");
	use("optimal", 12);
	assert_string_equal(policy_plan("p", VPN), "a: 21 22 23 24 25 26 27 28 29 30 V");
	use("optimal", 13);
	assert_string_equal(policy_plan("p", VPN), "a: 21 22 23 24 25 26 27 28 29 30 * V");
}

/* Section 5: the same path in four labels, and what P5 makes of its binding SID. */
TEST(a_binding_sid_shortens_the_stack)
{
	use("none", 4);
	set_list("109, 105, 5000, 120");
	assert_string_equal(policy_plan("p", 0), "a: 109 105 5000 120");
	patch("'labels': {'111': {'paths': [{'via': 'b', 'out': [111]}]}}, 'policies': {'p': {"
	      "'bsid': 5000, 'candidates': [{'lists': [{'segments': [111, 1112, 1213]}]}]}}");
	assert_string_equal(label_plan(5000, 0), "b: 111 1112 1213");
}

/* Section 6: P5 stitches index 20 to LDP. */
TEST(a_mapped_prefix_gets_a_pair_only_if_its_elc_is_relayed)
{
	add_routers(8, 10);
	patch("'nodes': {'pe1': {'srgb': [{'first': 1000, 'size': 1000}]}},"
	      "'sids': {'index:20': {'type': 'binding', 'node': 'P5', 'elc': true}}");
	set_list("1020");
	assert_string_equal(policy_plan("p", 0), "a: 1020 *");
	patch("'sids': {'index:20': {'type': 'binding', 'node': 'P8'}}");
	assert_string_equal(policy_plan("p", 0), "a: 1020");
	patch("'labels': {'1020': {'paths': [{'via': 'a', 'out': [20]}]}}");
	assert_string_equal(label_plan(1020, 0), "a: 20");
}

/* RFC 9256 sections 8.3 and 8.4. */
TEST(a_policy_replaces_its_bsid_and_carries_a_service_label)
{
	patch("'labels': {'101': {'paths': [{'via': 'a', 'out': [101]}, {'via': 'b'}]}},"
	      "'policies': {'p': {'bsid': 900, 'candidates': [{'lists': ["
	      "{'segments': [101, 102, 103]}]}]}}");
	assert_string_equal(label_plan(900, 0), "a: 101 102 103, b: 102 103");
	assert_string_equal(policy_plan("p", VPN), "a: 101 102 103 V, b: 102 103 V");
}

/* RFC 9256 section 4.1. */
TEST(ipv6_over_ipv4_sids_gets_an_explicit_null)
{
	patch("'policies': {'p': {'enlp': 'ipv6', 'candidates': [{'lists': ["
	      "{'segments': [16002, 16003, 16004], 'via': ['a']}]}]}}");
	assert_string_equal(policy_plan("p", TRAFFIC_IPV6), "a: 16002 16003 16004 2");
	assert_string_equal(policy_plan("p", 0), "a: 16002 16003 16004");
}

/* RFC 9256 section 2.13. */
TEST(the_preferred_candidate_shares_by_weight)
{
	patch("'policies': {'p': {'candidates': ["
	      "{'preference': 100, 'lists': [{'segments': [103], 'via': ['c']}]},"
	      "{'preference': 200, 'lists': [{'segments': [101], 'via': ['a'], 'weight': 2},"
	      "{'segments': [102], 'via': ['b'], 'weight': 5}]}]}}");
	assert_string_equal(policy_plan("p", 0), "2x a: 101 | 5x b: 102");
}

static void add_colored(int label, int color, const char *endpoint)
{
	patch("'policies': {'p%d': {'color': %d, 'endpoint': '%s', 'candidates': [{'lists': ["
	      "{'segments': [%d], 'via': ['a']}]}]}}",
	      label, color, endpoint, label);
}

/* RFC 9256 sections 8.8.1 and 8.8.2. Each policy that is added comes before those already there. */
TEST(colors_are_tried_from_the_highest_each_through_all_its_steps)
{
	patch("'routes': {'192.0.2.0/24': {'paths': [{'via': 'b'}]},"
	      "'10.0.0.0/16': {'color': [1, 2], 'endpoint': '192.0.2.9'},"
	      "'10.1.0.0/16': {'color': [1, 2], 'endpoint': '192.0.2.9', 'color_only': 1},"
	      "'10.2.0.0/16': {'color': [1, 2], 'endpoint': '192.0.2.9', 'color_only': 2}}");

	static const struct {
		int color;
		const char *endpoint;
		const char *plans[3];
	} steps[] = {
		{3, "192.0.2.9", {"b:", "b:", "b:"}},
		{1, "2001:db8::1", {"b:", "b:", "a: 101"}},
		{1, "192.0.2.77", {"b:", "b:", "a: 102"}},
		{1, "::", {"b:", "a: 103", "a: 103"}},
		{1, "0.0.0.0", {"b:", "a: 104", "a: 104"}},
		{1, "192.0.2.9", {"a: 105", "a: 105", "a: 105"}},
		{2, "0.0.0.0", {"a: 105", "a: 106", "a: 106"}},
		{2, "192.0.2.9", {"a: 107", "a: 107", "a: 107"}},
	};

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
		add_colored(100 + i, steps[i].color, steps[i].endpoint);
		assert_string_equal(route_plan("10.0.0.0/16", 0), steps[i].plans[0]);
		assert_string_equal(route_plan("10.1.0.0/16", 0), steps[i].plans[1]);
		assert_string_equal(route_plan("10.2.0.0/16", 0), steps[i].plans[2]);
	}
}

/* Section 5 of the ELP draft. */
TEST(markers_become_pairs)
{
	set_list("101, 102, 103, 'ELP', 104, 105, 106, 'ELP'");
	assert_string_equal(policy_plan("p", 0), "a: 101 102 103 * 104 105 106 *");
	assert_no_warning();
}

/* RFC 9714 figures 2 to 4. */
TEST(flow_ids_for_transport_service_and_both)
{
	add_routers(1, 10);
	patch("'sids': {'101': {'type': 'node', 'node': 'P1'}}");
	set_list("101");
	use("none", 16);
	assert_string_equal(policy_plan("p", VPN | TRAFFIC_TRANSPORT_FLOW), "a: 101 T V");
	assert_string_equal(policy_plan("p", VPN | TRAFFIC_SERVICE_FLOW), "a: 101 V S");
	assert_string_equal(policy_plan("p", VPN | TRAFFIC_TRANSPORT_FLOW | TRAFFIC_SERVICE_FLOW),
			    "a: 101 T V S");
	assert_no_warning();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		PLAN_TEST(the_use_case_at_each_erld),
		PLAN_TEST(a_path_where_the_msd_is_enough),
		PLAN_TEST(a_path_where_the_msd_is_not_enough),
		PLAN_TEST(the_one_pair_goes_where_most_routers_balance),
		PLAN_TEST(every_imposed_label_counts_against_the_msd),
		PLAN_TEST(a_binding_sid_shortens_the_stack),
		PLAN_TEST(a_mapped_prefix_gets_a_pair_only_if_its_elc_is_relayed),
		PLAN_TEST(a_policy_replaces_its_bsid_and_carries_a_service_label),
		PLAN_TEST(ipv6_over_ipv4_sids_gets_an_explicit_null),
		PLAN_TEST(the_preferred_candidate_shares_by_weight),
		PLAN_TEST(colors_are_tried_from_the_highest_each_through_all_its_steps),
		PLAN_TEST(markers_become_pairs),
		PLAN_TEST(flow_ids_for_transport_service_and_both),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
