/* Replacing and patching, from several sources. */
#include <string.h>

#include "unit/rib/model/fixture.h"

TEST(a_dump_is_sorted_and_has_the_usual_spellings)
{
	replace(SOURCE_STATIC,
		"{'routes':{'2001:DB8:0::/32':{'drop':true},'10.0.0.0/16':{'drop':true},"
		"'10.0.0.0/8':{'slice':1e1,'drop':true},'9.0.0.0/8':{'drop':true}},"
		"'flows':{'256':{},'099':{}},'nodes':{'long-name-b':{},'long-name':{},'a':{}},"
		"'ports':{'p':{'mac':'02-AA-00-00-00-01','device':'d'}},'sids':{}}");
	assert_dump(NULL,
		    "'ports':{'p':{'device':'d','mac':'02:aa:00:00:00:01'}},"
		    "'nodes':{'a':{},'long-name':{},'long-name-b':{}},"
		    "'routes':{'9.0.0.0/8':{'drop':true},'10.0.0.0/8':{'drop':true,'slice':10},"
		    "'10.0.0.0/16':{'drop':true},'2001:db8::/32':{'drop':true}},"
		    "'flows':{'99':{},'256':{}}");
}

TEST(a_dump_loads_back_as_no_change)
{
	struct buffer text = {0};

	replace(SOURCE_STATIC, full_document);
	dump(model, NULL, &text);
	replace(SOURCE_STATIC, text.data);
	assert_int_equal(last_change_count, 0);
	buffer_free(&text);
}

TEST(one_table_can_be_dumped)
{
	struct buffer text = {0};

	replace(SOURCE_STATIC, "{'nodes':{'a':{}},'flows':{'16':{}}}");
	assert_int_equal(
		model_dump(model, NULL, TABLE_FLOWS, &(struct json_writer){.out = &text}, NULL), 0);
	assert_string_equal(text.data, "{\"version\":1,\"flows\":{\"16\":{}}}");
	buffer_free(&text);
}

TEST(replacing_changes_only_what_differs)
{
	replace("a", "{'nodes':{'same':{'elc':true,'msd':1},'changed':{},'gone':{}}}");

	const void *same = find_name(TABLE_NODES, "same");

	replace("a", "{'nodes':{'new':{},'changed':{'msd':2},'same':{'msd':1,'elc':true}}}");
	assert_int_equal(last_change_count, 3);
	assert_ptr_equal(find_name(TABLE_NODES, "same"), same);
}

TEST(patches_delete_with_null)
{
	replace(SOURCE_STATIC, "{'router':{'msd':3,'erld':4},'nodes':{'a':{'msd':1},'b':{}},"
			       "'flows':{'16':{}}}");
	patch("other", "{'flows':{'17':{}},'nodes':{'a':null}}");
	patch(SOURCE_STATIC, "{'router':{'msd':null,'elc':false,'tc':null},'flows':null,"
			     "'nodes':{'a':{'erld':2},'b':null,'absent':null}}");
	assert_dump(NULL,
		    "'router':{'elc':false,'erld':4},'nodes':{'a':{'erld':2}},'flows':{'17':{}}");
	assert_int_equal(model_router(model)->msd, 16);
	patch(SOURCE_STATIC, "{'router':null}");
	assert_true(model_router(model)->elc);
	assert_int_equal(model_count(model, TABLE_ROUTER), 1);
}

TEST(static_wins_then_live_then_the_lowest_name)
{
	static const char *const by_rank[] = {SOURCE_STATIC, SOURCE_LIVE, "0", "bgp", "zebra"};
	struct ip_prefix prefix = {0};

	for (size_t i = 0; i < ARRAY_SIZE(by_rank); i++)
		patch(by_rank[(2 * i + 1) % ARRAY_SIZE(by_rank)],
		      "{'routes':{'0.0.0.0/0':{'drop':true}}}");
	for (size_t i = 0; i < ARRAY_SIZE(by_rank); i++) {
		assert_string_equal(model_source_of(model, TABLE_ROUTES, KEY_OF(prefix)),
				    by_rank[i]);
		replace(by_rank[i], "{}");
	}
	assert_null(model_source_of(model, TABLE_ROUTES, KEY_OF(prefix)));
}

TEST(nodes_and_sids_merge_by_field)
{
	patch("isis", "{'nodes':{'p':{'erld':8,'elc':true}},'sids':{'16':{'type':'node'}},"
		      "'flows':{'16':{'layer':'service'}}}");
	patch(SOURCE_STATIC, "{'nodes':{'p':{'erld':4}},'sids':{'16':{'balance':false}},"
			     "'flows':{'16':{}}}");
	assert_dump(NULL, "'nodes':{'p':{'elc':true,'erld':4}},"
			  "'sids':{'16':{'balance':false,'type':'node'}},'flows':{'16':{}}");
	assert_string_equal(model_source_of(model, TABLE_NODES, KEY_OF_NAME("p")), SOURCE_STATIC);
	patch("isis", "{'nodes':{'p':{'erld':9,'elc':true}},'flows':{'16':{}}}");
	assert_int_equal(last_change_count, 0);
	replace(SOURCE_STATIC, "{}");
	assert_int_equal(((const struct node_config *)find_name(TABLE_NODES, "p"))->erld, 9);
}

TEST(the_merged_dump_leaves_the_live_source_out)
{
	replace(SOURCE_STATIC, "{'ports':{'e':{'device':'d'}}}");
	patch("bgp", "{'routes':{'::/0':{'drop':true}}}");
	patch(SOURCE_LIVE, "{'nexthops':{'@e':{'port':'e'}},"
			   "'routes':{'::/0':{'paths':[{'via':'@e'}]},'::1/128':{'local':true}}}");
	assert_int_equal(find_route("::/0")->steering->kind, STEER_PATHS);
	assert_int_equal(find_route("::1/128")->steering->kind, STEER_LOCAL);
	assert_dump(NULL, "'ports':{'e':{'device':'d'}},'routes':{'::/0':{'drop':true}}");
	assert_dump("nobody", "");
}

TEST(a_name_in_use_cannot_go)
{
	replace(SOURCE_STATIC, "{" PORTS_AND_NEXTHOPS ",'routes':{'::/0':{'drop':true}}}");
	patch("bgp", "{'routes':{'::/0':{'paths':[{'via':'beta'},{'via':'alpha'}]}}}");
	assert_refused(SOURCE_STATIC, "{'nexthops':{'alpha':null}}", "/routes/::~10/paths/1/via",
		       "cannot remove 'alpha' from nexthops: source 'bgp'");
	assert_refused(SOURCE_STATIC, "{'ports':{'west':null}}", "/nexthops/beta/port",
		       "cannot remove 'west'");
	patch("bgp", "{'nexthops':{'alpha':{'port':'east','address':'::1'}}}");
	patch(SOURCE_STATIC, "{'nexthops':{'alpha':null}}");
	patch("bgp", "{'nexthops':null,'routes':null}");
	replace(SOURCE_STATIC, "{}");
}

TEST(router_and_port_changes_are_held_against_other_entries)
{
	static const char narrow[] = "{'router':{'slicing':{'bits':4,'spi_bit':0}}}";

	replace(SOURCE_STATIC, "{" PORTS_AND_NEXTHOPS "}");
	replace("a", "{'slices':{'16':{}}}");
	assert_refused(SOURCE_STATIC, narrow, "/slices/16", "does not fit");
	replace("a", "{'routes':{'::/0':{'drop':true,'slice':16}}}");
	assert_refused(SOURCE_STATIC, narrow, "/routes/::~10/slice", "does not fit");
	replace("a", "{'classifiers':{'c':{'slice':16}}}");
	assert_refused(SOURCE_STATIC, narrow, "/classifiers/c/slice", "does not fit");
	replace("a", "{'slices':{'15':{'ports':{'east':{'rate_bps':1,'borrow':true}}}}}");
	patch(SOURCE_STATIC, narrow);
	assert_refused(SOURCE_STATIC, "{'ports':{'east':{'device':'net_null0'}}}",
		       "/slices/15/ports/east/borrow", "to borrow from");
}

TEST(steerings_are_shared_exactly_when_equal)
{
	static const char *const distinct[] = {
		"'policy':'alpha'",
		"'drop':true",
		"'segments':[16]",
		"'segments':[16,'ELP']",
		"'segments':[16],'via':['alpha']",
		"'color':16,'endpoint':'::'",
		"'color':16,'endpoint':'0.0.0.0'",
		"'color':16,'endpoint':'::','color_only':1",
		"'paths':[{'via':'alpha'}]",
		"'paths':[{'via':'alpha','out':[16]}]",
		"'paths':[{'via':'alpha','weight':2}]",
		"'paths':[{'via':'alpha','backup':true}]",
	};
	struct buffer text = {0};

	replace(SOURCE_STATIC, "{" PORTS_AND_NEXTHOPS "}");
	for (size_t a = 0; a < ARRAY_SIZE(distinct); a++) {
		for (size_t b = 0; b < ARRAY_SIZE(distinct); b++) {
			text.size = 0;
			buffer_printf(&text, "{'routes':{'::/0':{%s},'::/1':{%s,'slice':1}}}",
				      distinct[a], distinct[b]);
			patch(SOURCE_STATIC, text.data);
			assert_int_equal(find_route("::/0")->steering ==
						 find_route("::/1")->steering,
					 a == b);
		}
	}
	buffer_free(&text);
}

TEST(a_steering_outlasts_a_change_of_users)
{
	patch("a", "{'routes':{'::/0':{'segments':[16]}}}");

	const struct steering *steering = find_route("::/0")->steering;

	patch("a", "{'routes':{'::/0':null,'::/1':{'segments':[16]}}}");
	assert_ptr_equal(find_route("::/1")->steering, steering);
}

/* Policies here are called "a" to "c"; each counts in a digit of its own. */
static void tally(void *sum, struct key key, const void *policy)
{
	assert_string_equal(key.bytes, ((const struct policy_config *)policy)->name);
	*(unsigned int *)sum += 0x100 >> 4 * (*(const char *)key.bytes - 'a');
}

static unsigned int filed(enum policy_index index, struct key key)
{
	unsigned int sum = 0;

	model_visit_policies(model, index, key, tally, &sum);
	return sum;
}

TEST(policies_in_force_are_indexed)
{
	struct color_endpoint both = {5, {.family = IP_V6}};
	uint32_t color = 5;
	uint32_t bsid = 99;

	patch("bgp", "{'policies':{'a':{'color':5,'endpoint':'::','bsid':99,'candidates':[{},{}]},"
		     "'b':{'color':5,'endpoint':'::1'},'c':{'candidates':[{'bsid':99}]}}}");
	assert_int_equal(filed(POLICIES_BY_COLOR_ENDPOINT, KEY_OF(both)), 0x100);
	assert_int_equal(filed(POLICIES_BY_COLOR, KEY_OF(color)), 0x110);
	assert_int_equal(filed(POLICIES_BY_BSID, KEY_OF(bsid)), 0x101);
	assert_int_equal(filed(POLICIES_BY_BSID, KEY_OF(color)), 0);
	patch(SOURCE_STATIC, "{'policies':{'a':{}}}");
	assert_int_equal(filed(POLICIES_BY_COLOR, KEY_OF(color)), 0x010);
	assert_int_equal(filed(POLICIES_BY_BSID, KEY_OF(bsid)), 0x001);
	replace(SOURCE_STATIC, "{}");
	assert_int_equal(filed(POLICIES_BY_COLOR, KEY_OF(color)), 0x110);
}

TEST(nothing_is_left_of_what_was_deleted)
{
	size_t empty = object_count(model);

	replace(SOURCE_STATIC, full_document);
	replace("a", "{'nodes':{'p1':{'msd':1}},'policies':{'gold':{'bsid':16}}}");
	replace(SOURCE_STATIC, "{}");
	replace("a", "{}");
	patch("never-held-anything", "{}");
	assert_int_equal(object_count(model), empty);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MODEL_TEST(a_dump_is_sorted_and_has_the_usual_spellings),
		MODEL_TEST(a_dump_loads_back_as_no_change),
		MODEL_TEST(one_table_can_be_dumped),
		MODEL_TEST(replacing_changes_only_what_differs),
		MODEL_TEST(patches_delete_with_null),
		MODEL_TEST(static_wins_then_live_then_the_lowest_name),
		MODEL_TEST(nodes_and_sids_merge_by_field),
		MODEL_TEST(the_merged_dump_leaves_the_live_source_out),
		MODEL_TEST(a_name_in_use_cannot_go),
		MODEL_TEST(router_and_port_changes_are_held_against_other_entries),
		MODEL_TEST(steerings_are_shared_exactly_when_equal),
		MODEL_TEST(a_steering_outlasts_a_change_of_users),
		MODEL_TEST(policies_in_force_are_indexed),
		MODEL_TEST(nothing_is_left_of_what_was_deleted),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
