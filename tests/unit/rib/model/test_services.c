/* VRFs, and the sections of the routing protocols. */
#include <stdio.h>

#include "rib/model/protocols.h"
#include "unit/rib/model/fixture.h"

#define ID "'router':{'router_id':'192.0.2.1'}"
#define NET "'net':'49.0001.0000.0000.0001.00'"

static const struct vrf_config *vrf(const char *name)
{
	return find_name(TABLE_VRFS, name);
}

TEST(the_three_types_of_route_distinguisher_are_told_apart_rfc4364_4_2)
{
	replace("static",
		"{'vrfs':{'a':{'rd':'65535:4294967295'},'b':{'rd':'192.0.2.1:65535'},'c':{'rd':'65536:7'}}}");
	assert_memory_equal(&vrf("a")->rd, (&(struct vpn_id){0, 65535, 4294967295}),
			    sizeof(struct vpn_id));
	assert_memory_equal(&vrf("b")->rd, (&(struct vpn_id){1, 0xc0000201, 65535}),
			    sizeof(struct vpn_id));
	assert_memory_equal(&vrf("c")->rd, (&(struct vpn_id){2, 65536, 7}), sizeof(struct vpn_id));
}

TEST(an_ospf_key_is_for_hmac_sha_256_by_default_rfc7166_4_3)
{
	replace("static", "{" ID ",'ospfv3':{'keys':[{'key_file':'/k'}]}}");

	const struct ospf_config *ospf = model_section(model, TABLE_OSPFV3);

	assert_int_equal(ospf->common.keys.keys[0].algorithm, KEY_HMAC_SHA_256);
	assert_refused("static", "{'isis':{" NET ",'keys':[{'key_file':'/k'}]}}", "/isis/keys/0",
		       "'algorithm' is missing");
}

TEST(ten_thousand_vrfs_get_distinct_labels_and_keep_them)
{
	enum {
		COUNT = 10000
	};
	static uint32_t labels[COUNT];
	struct buffer document = {0};
	char name[16];

	for (int round = 0; round < 2; round++) {
		document.size = 0;
		buffer_append_string(&document, "{'vrfs':{");
		/* The second round edits every entry, in the opposite order. */
		for (int i = 0; i < COUNT; i++)
			buffer_printf(&document, "%s'v%d':{'rd':'%d:1'}", i > 0 ? "," : "",
				      round == 0 ? i : COUNT - 1 - i, round + 1);
		buffer_append_string(&document, "}}");
		replace("static", document.data);
		for (int i = 0; i < COUNT; i++) {
			snprintf(name, sizeof(name), "v%d", i);
			if (round == 0)
				labels[i] = vrf(name)->label;
			assert_ptr_equal(model_vrf_of_label(model, labels[i]), vrf(name));
		}
	}
	buffer_free(&document);
}

TEST(two_vrfs_may_swap_their_labels_in_one_change)
{
	replace("static", "{'vrfs':{'a':{'label':100},'b':{'label':200}}}");
	patch("static", "{'vrfs':{'a':{'label':200},'b':{'label':100}}}");
	assert_ptr_equal(model_vrf_of_label(model, 100), vrf("b"));
}

TEST(a_dump_lists_the_global_table_and_then_each_vrf)
{
	replace("static",
		"{'routes':{'red/9.0.0.0/8':{'drop':true},'blue/10.0.0.0/8':{'drop':true},'10.0.0.0/8':{'drop':true},'blue/0::/0':{'drop':true}},'vrfs':{'red':{},'blue':{}}}");
	assert_dump(
		"static",
		"'vrfs':{'blue':{},'red':{}},'routes':{'10.0.0.0/8':{'drop':true},'blue/10.0.0.0/8':{'drop':true},'blue/::/0':{'drop':true},'red/9.0.0.0/8':{'drop':true}}");
}

TEST(routes_of_other_sources_do_not_hold_back_a_vrf)
{
	replace("static", "{'vrfs':{'red':{}}}");
	replace("feed", "{'routes':{'red/10.0.0.0/8':{'drop':true}}}");
	patch("static", "{'vrfs':{'red':null}}");
	assert_int_equal(model_count(model, TABLE_VRFS), 0);
}

TEST(routes_that_differ_only_in_their_label_share_a_steering)
{
	replace("feed",
		"{'routes':{'10.0.0.0/8':{'endpoints':[{'endpoint':'192.0.2.2','service_label':16}]},'11.0.0.0/8':{'endpoint':'192.0.2.2','service_label':17}}}");
	assert_ptr_equal(find_route("10.0.0.0/8")->steering, find_route("11.0.0.0/8")->steering);
	assert_int_equal(find_route("10.0.0.0/8")->service_label, 16);
}

TEST(a_section_is_patched_key_by_key_and_deleted_by_null)
{
	replace("static", "{" PORTS_AND_NEXTHOPS ",'isis':{" NET ",'ports':{'east':{}}}}");
	patch("static", "{'isis':{'level':'1'}}");

	const struct isis_config *isis = model_section(model, TABLE_ISIS);

	assert_int_equal(isis->levels, 1);
	assert_memory_equal(isis->area, "\x49\x00\x01", isis->area_size);
	assert_memory_equal(isis->system_id, "\0\0\0\0\0\1", 6);
	assert_int_equal(isis->ports.count, 1);
	patch("static", "{'isis':null}");
	assert_null(model_section(model, TABLE_ISIS));
}

TEST(the_router_id_is_the_lowest_ipv4_loopback_unless_it_is_given)
{
	replace("static",
		"{'router':{'loopbacks':{'::1:1/128':{},'10.0.0.9/32':{},'9.0.0.1/32':{}}}}");
	assert_int_equal(model_router(model)->router_id, 0x09000001);
	patch("static", "{" ID "}");
	assert_int_equal(model_router(model)->router_id, 0xc0000201);
}

TEST(mistakes_are_named_and_change_nothing)
{
	static const char *const cases[][3] = {
		{"{'vrfs':{'a/b':{}}}", "/vrfs/a~1b", "cannot hold"},
		{"{'vrfs':{'x':{'rd':'65536:65536'}}}", "/vrfs/x/rd", "ends at 65535"},
		{"{'vrfs':{'x':{'import':['1:1','01:1']}}}", "/vrfs/x/import/1", "repeated"},
		{"{'vrfs':{'x':{'export':['1:1']}}}", "/vrfs/x/export", "needs an"},
		{"{'vrfs':{'x':{'label':30001}}}", "/vrfs/x/label", "has the same label"},
		{"{'vrfs':{'x':{'label':16001}}}", "/vrfs/x/label", "SRGB"},
		{"{'router':{'srlb':[{'first':30000,'size':9}]}}", "/vrfs/red/label", "SRLB"},
		{"{'vrfs':{'red':null}}", "/routes/red~110.0.0.0~18", "still uses it"},
		{"{'routes':{'reed/10.0.0.0/8':{'drop':true}}}", "/routes/reed~110.0.0.0~18",
		 "did you mean"},
		{"{'routes':{'red/10.0.0.1':{'drop':true}}}", "/routes/red~110.0.0.1",
		 "needs a length"},
		{"{'labels':{'99':{'paths':[{'via':'alpha'}],'vrf':'red'}}}", "/labels/99/vrf",
		 "only goes with"},
		{"{'ports':{'east':{'device':'net_null0','vrf':'red'}}}", "/isis/ports/east",
		 "outside the VRFs"},
		{"{'router':{'router_id':null}}", "/bgp", "needs a router ID"},
		{"{'router':{'srgb':[{'first':15500,'size':9}]}}", "/router/srgb", "overlaps"},
		{"{'router':{'loopbacks':{'10.0.0.1/32':{'index':8000}}}}",
		 "/router/loopbacks/10.0.0.1~132/index", "past the end"},
		{"{'router':{'loopbacks':{'10.0.0.1/24':{'index':1}}}}",
		 "/router/loopbacks/10.0.0.1~124/index", "host address"},
		{"{'isis':{'net':'49.0001.0000.0000.0001.01'}}", "/isis/net", "selector"},
		{"{'isis':{'ports':{'east':{'hello_s':5,'dead_s':5}}}}", "/isis/ports/east/dead_s",
		 "longer"},
		{"{'nexthops':{'x':{'port':'east','mac':'02:00:00:00:00:09','bfd':{}}}}",
		 "/nexthops/x/bfd", "address"},
		{"{'nodes':{'x':{'description':'a\\nb'}}}", "/nodes/x/description",
		 "control character"},
	};

	replace("static",
		"{" ID "," PORTS_AND_NEXTHOPS
		",'vrfs':{'red':{'label':30001}},'routes':{'red/10.0.0.0/8':{'drop':true}},'isis':{" NET
		",'ports':{'east':{}}},'bgp':{'as':1}}");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_refused("static", cases[i][0], cases[i][1], cases[i][2]);
	assert_refused("feed", "{'vrfs':{}}", "/vrfs", "only the source");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MODEL_TEST(the_three_types_of_route_distinguisher_are_told_apart_rfc4364_4_2),
		MODEL_TEST(an_ospf_key_is_for_hmac_sha_256_by_default_rfc7166_4_3),
		MODEL_TEST(ten_thousand_vrfs_get_distinct_labels_and_keep_them),
		MODEL_TEST(two_vrfs_may_swap_their_labels_in_one_change),
		MODEL_TEST(a_dump_lists_the_global_table_and_then_each_vrf),
		MODEL_TEST(routes_of_other_sources_do_not_hold_back_a_vrf),
		MODEL_TEST(routes_that_differ_only_in_their_label_share_a_steering),
		MODEL_TEST(a_section_is_patched_key_by_key_and_deleted_by_null),
		MODEL_TEST(the_router_id_is_the_lowest_ipv4_loopback_unless_it_is_given),
		MODEL_TEST(mistakes_are_named_and_change_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
