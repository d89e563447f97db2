#include <errno.h>

#include "unit/rib/plan/fixture.h"

static struct buffer json;
static struct buffer page;

static void explain(const char *name)
{
	struct json_writer w = {.out = &json};
	struct error err;

	buffer_free(&json);
	buffer_free(&page);
	assert_int_equal(explain_policy(&fixture.view, name,
					explain_traits_in_use(fixture.model, name), &w, NULL, &err),
			 0);

	cJSON *tree = cJSON_Parse(json.data);

	assert_non_null(tree);
	explain_render(tree, &page);
	cJSON_Delete(tree);
}

static void add_headend(void)
{
	patch("'router': {'msd': 11}, 'nodes': {'p1': {'elc': true, 'erld': 4},"
	      "'p2': {'elc': true, 'erld': 10, 'flc': true, 'frld': 8},"
	      "'p3': {'elc': true, 'erld': 10}, 'pe2': {'elc': true, 'erld': 10, 'flc': true}},"
	      "'sids': {'16003': {'type': 'node', 'node': 'p3', 'transit': ['p1']},"
	      "'24032': {'type': 'adjacency', 'node': 'p3', 'neighbors': ['p2']},"
	      "'16009': {'type': 'node', 'node': 'pe2', 'transit': ['p2']}},"
	      "'labels': {'16003': {'paths': [{'via': 'a', 'out': [16003]},"
	      "{'via': 'b', 'out': [16003]}]}},"
	      "'policies': {'computed': {'color': 100, 'endpoint': '192.0.2.9',"
	      "'candidates': [{'lists': [{'segments': [16003, 24032, 16009]}]}]}},"
	      "'routes': {'203.0.113.0/24': {'policy': 'computed', 'service_label': 30001}}");
}

TEST(it_shows_the_stack_the_readers_and_the_reasons)
{
	add_headend();
	explain("computed");
	assert_contains(json.data,
			"\"stack\":[16003,24032,\"ELI\",\"EL\",16009,\"ELI\",\"EL\",\"SERVICE\"]");
	assert_contains(json.data, "\"served\":[\"p1\",\"p2\"],\"unserved\":[]");
	assert_contains(json.data, "\"routes\":\"steered\",\"warnings\":[]");
	assert_contains(page.data, "<16003, 24032, ELI, EL, 16009, ELI, EL, SERVICE> via a, b\n");
	assert_contains(page.data, "p1 is served (EL at depth 4, erld 4)");
	assert_contains(page.data, "p1 (erld 4) would not reach it any deeper");
}

TEST(it_says_why_a_router_is_not_served)
{
	add_headend();
	patch("'router': {'msd': 6}");
	explain("computed");
	assert_contains(json.data, "\"served\":[\"p2\"],\"unserved\":[\"p1\"]");
	assert_contains(
		page.data,
		"p1 is not served (EL at depth 5, erld 4): the MSD has no room for another pair");
	patch("'router': {'msd': 11}, 'nodes': {'p3': {'elc': false}}");
	explain("computed");
	assert_contains(page.data, "no pair here: p3 has elc false");
	assert_contains(page.data, "erld 4): no pair is allowed within its reach");
}

TEST(it_says_why_a_candidate_is_not_in_use)
{
	add_headend();
	patch_as("bgp", "'policies': {'learnt': {'color': 100, 'endpoint': '192.0.2.9',"
			"'candidates': [{'origin': 20, 'originator': '65000:10.0.0.1',"
			"'lists': [{'segments': [16003]}]},"
			"{'preference': 300, 'lists': [{'segments': [777]}]}]}}");
	explain("computed");
	assert_contains(page.data, "originator 65000:10.0.0.1");
	assert_contains(page.data, "standby, the active candidate has a higher origin");
	assert_contains(page.data, "invalid, its first segment, 777, does not resolve in labels");
	patch("'labels': {'16003': null}, 'routes': {'0.0.0.0/0': {'paths': [{'via': 'c'}]}}");
	explain("learnt");
	assert_contains(json.data, "\"routes\":\"fallback\"");
	assert_contains(page.data, "traffic follows route 0.0.0.0/0 toward 192.0.2.9");
}

TEST(it_shows_the_traffic_that_uses_the_policy)
{
	add_headend();
	assert_int_equal(explain_traits_in_use(fixture.model, "computed"), TRAFFIC_SERVICE_LABEL);
	patch("'router': {'msd': 16, 'slicing': {'bits': 8, 'spi_bit': 0},"
	      "'marking': {'period_ms': 1000}}, 'slices': {'5': {}},"
	      "'flows': {'1000': {}, '2000': {'layer': 'service'}},"
	      "'classifiers': {'voice': {'priority': 1, 'match': {}, 'policy': 'computed', 'slice': 5}},"
	      "'routes': {'2001:db8::/32': {'color': 101, 'endpoint': '192.0.2.9'},"
	      "'10.0.0.0/8': {'color': 100, 'endpoint': '192.0.2.9', 'flow_id': [1000, 2000]}}");
	explain("computed");
	assert_contains(page.data, "shown for traffic with a service label, a slice, a transport");
	assert_contains(page.data, "16009, ELI, EL, XL, FLI, FL, SERVICE, XL, FLI, FL>");
	assert_contains(page.data, "reads the Flow-ID (depth 6, frld 8)");
}

TEST(an_unknown_name_gets_the_nearest)
{
	struct json_writer w = {.out = &json};
	struct error err;

	add_headend();
	assert_int_equal(explain_policy(&fixture.view, "compted", 0, &w, NULL, &err), -ENOENT);
	assert_contains(err.message, "did you mean \"computed\"");
}

TEST(rendering_escapes_names_and_survives_odd_shapes)
{
	cJSON *tree = cJSON_Parse("{\"policy\": \"x\\u001b[2J\", \"warnings\": 3, \"candidates\": "
				  "[1, {\"lists\": [{\"stacks\": [{\"segments\": [null]}]}]}]}");

	buffer_free(&page);
	explain_render(tree, &page);
	assert_contains(page.data, "policy x\\x1b[2J");
	cJSON_Delete(tree);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		PLAN_TEST(it_shows_the_stack_the_readers_and_the_reasons),
		PLAN_TEST(it_says_why_a_router_is_not_served),
		PLAN_TEST(it_says_why_a_candidate_is_not_in_use),
		PLAN_TEST(it_shows_the_traffic_that_uses_the_policy),
		PLAN_TEST(an_unknown_name_gets_the_nearest),
		PLAN_TEST(rendering_escapes_names_and_survives_odd_shapes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
