/* A change rebuilds the groups that it affects, and no others. */
#include "unit/unit.h"

#include "rig/rig.h"

#define COUNT 20
#define TARGETS_MAX (4 * COUNT)

/* How many groups of routes and policies the patch makes, or makes again. */
static unsigned int groups_built_by(struct rig *rig, const char *patch)
{
	const void *before[TARGETS_MAX];
	unsigned int count = 0;

	for (uint32_t id = 0; id < TARGETS_MAX; id++)
		before[id] = cow_array_find(router_snapshot(rig->router)->targets, id);
	rig_change(rig, EDIT_PATCH, rig_json(patch), NULL);
	for (uint32_t id = 0; id < TARGETS_MAX; id++) {
		const void *after = cow_array_find(router_snapshot(rig->router)->targets, id);

		count += after != NULL && after != before[id];
	}
	return count;
}

static unsigned int set_policy(struct rig *rig, unsigned int host, unsigned int label)
{
	struct buffer text = {0};

	buffer_printf(&text,
		      "{'policies':{'p%u':{'color':1,'endpoint':'10.0.0.%u',"
		      "'candidates':[{'lists':[{'segments':[%u],'via':['a']}]}]}}}",
		      host, host, label);

	unsigned int count = groups_built_by(rig, text.data);

	buffer_free(&text);
	return count;
}

TEST(routes_to_any_endpoint_depend_only_on_the_policies_that_they_tried)
{
	struct rig *rig = rig_open(rig_json("{" RIG_PORT_AND_NEXTHOPS "}"), NULL);
	struct buffer text = {0};

	for (unsigned int i = 0; i < COUNT; i++) {
		set_policy(rig, 100 + 2 * i, 500);
		text.size = 0;
		buffer_printf(
			&text,
			"{'routes':{'11.%u.0.0/16':{'color':1,'endpoint':'12.0.0.%u','color_only':2}}}",
			i, i);
		rig_change(rig, EDIT_PATCH, rig_json(text.data), NULL);
	}
	assert_int_equal(set_policy(rig, 130, 501), 1);
	assert_int_equal(set_policy(rig, 131, 501), 1);
	assert_int_equal(set_policy(rig, 200, 501), 1);
	assert_int_equal(groups_built_by(rig, "{'policies':{'p130':null}}"), 0);

	/* The lowest endpoint carries the traffic, and the next ones are tried for a standby. */
	assert_int_equal(set_policy(rig, 100, 501), 1 + COUNT);
	assert_int_equal(set_policy(rig, 99, 501), 1 + COUNT);
	assert_int_equal(set_policy(rig, 101, 501), 1 + COUNT);
	assert_int_equal(groups_built_by(rig, "{'policies':{'p99':null}}"), COUNT);
	buffer_free(&text);
	rig_close(rig);
}

#define HEADEND(metric, srgb)                                                                   \
	"'r':{'erld':9,'srgb':[{'first':" #srgb ",'size':100}],'links':[{'to':'x','metric':1}," \
	"{'to':'y','metric':" #metric "},{'to':'z','metric':1}]}"

TEST(a_metric_of_the_headend_touches_only_the_policies_whose_paths_change)
{
	struct rig *rig = rig_open(
		rig_json("{'router':{'name':'r'}," RIG_PORT_AND_NEXTHOPS ",'nodes':{" HEADEND(
			1,
			100) ","
			     "'x':{'elc':true,'erld':9,'links':[{'to':'y','metric':1}]},"
			     "'y':{'elc':true,'erld':9},'z':{'elc':true,'erld':9}},"
			     "'sids':{'index:1':{'type':'node','node':'y'},'index:2':{'type':'node','node':'z'}},"
			     "'policies':{'y':{'candidates':[{'lists':[{'segments':[101],'via':['a']}]}]},"
			     "'z':{'candidates':[{'lists':[{'segments':[102],'via':['a']}]}]}}}"),
		NULL);

	assert_int_equal(groups_built_by(rig, "{'nodes':{" HEADEND(5, 100) "}}"), 1);
	assert_int_equal(groups_built_by(rig, "{'nodes':{" HEADEND(6, 100) "}}"), 0);
	assert_int_equal(groups_built_by(rig, "{'nodes':{" HEADEND(1, 100) "}}"), 1);
	assert_int_equal(groups_built_by(rig, "{'nodes':{" HEADEND(1, 99) "}}"), 2);
	rig_close(rig);
}

TEST(a_new_route_plans_its_policy_again_only_while_that_has_warnings)
{
	struct rig *rig = rig_open(
		rig_json("{" RIG_PORT_AND_NEXTHOPS ",'router':{'placement':'none'},"
			 "'policies':{'p':{'candidates':[{'lists':[{'segments':[100]}]}]}}}"),
		NULL);

	assert_int_equal(groups_built_by(rig, "{'routes':{'11.0.0.0/8':{'policy':'p'}}}"), 1);
	assert_int_equal(groups_built_by(rig, "{'labels':{'100':{'paths':[{'via':'a'}]}}}"), 1);
	assert_int_equal(groups_built_by(rig, "{'routes':{'12.0.0.0/8':{'policy':'p'}}}"), 0);
	rig_close(rig);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(
			routes_to_any_endpoint_depend_only_on_the_policies_that_they_tried),
		cmocka_unit_test(
			a_metric_of_the_headend_touches_only_the_policies_whose_paths_change),
		cmocka_unit_test(a_new_route_plans_its_policy_again_only_while_that_has_warnings),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
