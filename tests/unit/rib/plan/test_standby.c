/* Standby lists are what a new plan would be after a failure (RFC 9256 sections 2.9, 8.1, 9.3). */
#include "rib/plan/standby.h"
#include "unit/rib/plan/fixture.h"

#define CANDIDATE(preference, label, via) \
	"{'preference': " #preference ", 'lists': [{'segments': [" #label "], 'via': [" via "]}]}"

/* Each list as "TIER:LABEL", with the top label of its first path. */
static const char *tiers_of(struct plan_subject subject)
{
	struct plan plan;

	assert_int_equal(plan_with_standby(&fixture.view, &subject, &plan), 0);
	buffer_free(&fixture.text);
	for (size_t i = 0; i < plan.list_count; i++)
		buffer_printf(&fixture.text, "%s%u:%u", i > 0 ? " " : "", plan.lists[i].tier,
			      plan.lists[i].paths[0].stack.entries[0].label);
	plan_free(&plan);
	return fixture.text.data;
}

static const char *tiers_of_policy(void)
{
	return tiers_of((struct plan_subject){
		.steering = &(struct steering){.kind = STEER_POLICY, .policy = "p"}});
}

TEST(candidates_stand_by_in_order_and_then_the_route_to_the_endpoint)
{
	patch("'routes': {'192.0.2.2/32': {'segments': [300], 'via': ['c']}},"
	      "'policies': {'p': {'endpoint': '192.0.2.2', 'candidates': [%s, %s]}}",
	      CANDIDATE(1, 200, "'b'"), CANDIDATE(2, 100, "'a'"));
	assert_string_equal(tiers_of_policy(), "0:100 1:200 2:300");
}

TEST(a_candidate_that_would_fail_with_the_active_one_does_not_stand_by)
{
	patch("'policies': {'p': {'candidates': [%s, %s, %s]}}", CANDIDATE(3, 100, "'a', 'b'"),
	      CANDIDATE(2, 200, "'b'"), CANDIDATE(1, 300, "'b', 'c'"));
	assert_string_equal(tiers_of_policy(), "0:100 1:300");
}

TEST(a_policy_that_drops_when_invalid_has_no_fallback_ready)
{
	patch("'routes': {'192.0.2.2/32': {'segments': [300], 'via': ['c']}},"
	      "'policies': {'p': {'endpoint': '192.0.2.2', 'drop_upon_invalid': true, 'candidates': [%s]}}",
	      CANDIDATE(2, 100, "'a'"));
	assert_string_equal(tiers_of_policy(), "0:100");
}

TEST(the_default_route_is_not_made_ready)
{
	patch("'routes': {'0.0.0.0/0': {'segments': [300], 'via': ['c']}},"
	      "'policies': {'p': {'endpoint': '192.0.2.2', 'candidates': [%s]}}",
	      CANDIDATE(2, 100, "'a'"));
	assert_string_equal(tiers_of_policy(), "0:100");
}

TEST(a_binding_sid_has_the_standby_of_its_policy)
{
	patch("'policies': {'p': {'bsid': 900, 'candidates': [%s, %s]}}", CANDIDATE(1, 200, "'b'"),
	      CANDIDATE(2, 100, "'a'"));
	assert_string_equal(tiers_of((struct plan_subject){.label = 900}), "0:100 1:200");
}

TEST(the_next_best_endpoint_stands_by)
{
	patch("'routes': {'192.0.2.2/32': {'segments': [200], 'via': ['a']}, '192.0.2.3/32': {'segments': [300], 'via': ['b']},"
	      "'10.0.0.0/8': {'endpoints': [{'endpoint': '192.0.2.2'}, {'endpoint': '192.0.2.3', 'rank': 1}]}}");
	assert_string_equal(
		tiers_of((struct plan_subject){.steering = route_steering("10.0.0.0/8")}),
		"0:200 1:300");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		PLAN_TEST(candidates_stand_by_in_order_and_then_the_route_to_the_endpoint),
		PLAN_TEST(a_candidate_that_would_fail_with_the_active_one_does_not_stand_by),
		PLAN_TEST(a_policy_that_drops_when_invalid_has_no_fallback_ready),
		PLAN_TEST(the_default_route_is_not_made_ready),
		PLAN_TEST(a_binding_sid_has_the_standby_of_its_policy),
		PLAN_TEST(the_next_best_endpoint_stands_by),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
