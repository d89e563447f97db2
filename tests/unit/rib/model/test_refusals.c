#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "unit/rib/model/fixture.h"

#define PORT(fields) "{'ports':{'p':{'device':'net_null9'," fields "}}}"
#define ROUTE(fields) "{'routes':{'::/0':{" fields "}}}"
#define PATH(fields) "{'labels':{'16':{'paths':[{" fields "}]}}}"
#define CANDIDATE(fields) "{'policies':{'p':{'candidates':[{" fields "}]}}}"
#define MATCH(fields) "{'classifiers':{'c':{'match':{" fields "}}}}"
#define OSPF(version, fields) "{'router':{'router_id':'1.1.1.1'},'ospf" version "':{" fields "}}"
#define KEYS(fields) "'keys':[{'key_file':'/k'," fields "}]"

/* The document, where it is wrong, and part of the message. */
static const char *const mistakes[][3] = {
	{"[]", "", "expected an object"},
	{"{'version':2}", "/version", "only version 1"},
	{"{'version':'1'}", "/version", "quoted number"},
	{"{'rotues':{}}", "/rotues", "did you mean 'routes'?"},
	{"{'routes':{},'routes':{}}", "/routes", "repeated"},
	{"{'routes':[]}", "/routes", "found an array"},
	{"{'routes':{'::/0':5}}", "/routes/::~10", "expected an object"},

	{"{'router':{'mds':null}}", "/router/mds", "did you mean 'msd'?"},
	{"{'router':{'msd':null,'msd':3}}", "/router/msd", "repeated"},
	{"{'router':{'msd':31}}", "/router/msd", "use 0 to 30"},
	{"{'router':{'erld':33}}", "/router/erld", "use 0 to 32"},
	{"{'router':{'ttl':'short_pipe'}}", "/router/ttl", "did you mean 'short-pipe'?"},
	{"{'router':{'slicing':{'bits':8}}}", "/router/slicing", "'spi_bit' is missing"},
	{"{'router':{'marking':{'period_ms':null}}}", "/router/marking/period_ms", "null"},

	{"{'ports':{'a/b':{'device':'x'}}}", "/ports/a~1b", "file name"},
	{"{'ports':{'..':{'device':'x'}}}", "/ports/..", "file name"},
	{"{'ports':{'p':{}}}", "/ports/p", "'device' is missing"},
	{"{'ports':{'x':{'device':'net_null0'}}}", "/ports/x/device", "its own 'vlan'"},
	{"{'ports':{'x':{'device':'net_null0,copy=1','vlan':5}}}", "/ports/x/device", "arguments"},
	{"{'ports':{'a':{'device':'a','tap':'t'},'b':{'device':'b','tap':'t'}}}", "/ports/b/tap",
	 "same tap"},
	{PORT("'vrf':'red'"), "/ports/p/vrf", "is not in vrfs"},
	{PORT("'mac':'01:00:5e:00:00:01'"), "/ports/p/mac", "multicast"},
	{PORT("'mac':'00:00:00:00:00:00'"), "/ports/p/mac", "zeros"},
	{PORT("'mtu':67"), "/ports/p/mtu", "out of range"},
	{PORT("'vlan':4095"), "/ports/p/vlan", "use 1 to 4094"},
	{PORT("'vlan':[1,2,3]"), "/ports/p/vlan", "the limit is 2"},
	{PORT("'tap':'sixteen-bytes-xx'"), "/ports/p/tap", "1 to 15 bytes"},
	{PORT("'tap':'a,b'"), "/ports/p/tap", "Linux interface"},
	{PORT("'addresses':['10.0.0.1']"), "/ports/p/addresses/0", "ADDRESS/LENGTH"},
	{PORT("'addresses':['ff02::1/64']"), "/ports/p/addresses/0", "unicast"},
	{PORT("'addresses':['::1/64','0::1/9']"), "/ports/p/addresses/1", "repeated"},

	{"{'nexthops':{'n':{'port':'esat'}}}", "/nexthops/n/port", "did you mean 'east'?"},
	{"{'nexthops':{'n':{'port':'east'}}}", "/nexthops/n", "needs a 'mac'"},
	{"{'nexthops':{'@east':{}}}", "/nexthops/@east", "reserved"},

	{"{'nodes':{'':{}}}", "/nodes/", "empty"},
	{"{'nodes':{'a\\u001b':{}}}", "/nodes/a\x1b", "'a\\x1b' holds a control"},
	{"{'nodes':{'a':{},'\\u0061':{}}}", "/nodes/a", "repeated"},
	{"{'nodes':{'a':null,'a':{}}}", "/nodes/a", "repeated"},
	{"{'nodes':{'a':{},'a':null}}", "/nodes/a", "repeated"},
	{"{'nodes':{'a':{'erld':256}}}", "/nodes/a/erld", "use 0 to 255"},
	{"{'nodes':{'a':{'erld':null}}}", "/nodes/a/erld", "null"},
	{"{'nodes':{'a':{'srgb':[{'first':16,'size':5},{'first':20,'size':1}]}}}",
	 "/nodes/a/srgb/1", "overlaps 16 to 20"},
	{"{'nodes':{'a':{'srgb':[{'first':1048575,'size':2}]}}}", "/nodes/a/srgb/0/size", "past"},
	{"{'sids':{'idx:1':{}}}", "/sids/idx:1", "index:N"},
	{"{'sids':{'/16':{}}}", "/sids/~116", "empty"},
	{"{'sids':{'a/16':{},'a/016':{}}}", "/sids/a~1016", "'a/16' is repeated"},

	{"{'labels':{'7':{'local':true}}}", "/labels/7", "reserved"},
	{"{'labels':{'1048576':{'local':true}}}", "/labels/1048576", "use 16 to 1048575"},
	{"{'labels':{'16':{'local':true},'016':{'local':true}}}", "/labels/016", "repeated"},
	{"{'labels':{'16':{}}}", "/labels/16", "either"},
	{"{'labels':{'16':{'local':true,'paths':[{'via':'beta'}]}}}", "/labels/16", "not both"},
	{"{'labels':{'16':{'paths':[]}}}", "/labels/16/paths", "at least 1"},
	{PATH("'via':'alhpa'"), "/labels/16/paths/0/via", "did you mean 'alpha'?"},
	{PATH("'via':'@east'"), "/labels/16/paths/0/via", "reserved"},
	{PATH("'via':'beta','weight':0"), "/labels/16/paths/0/weight", "out of range"},
	{PATH("'via':'beta','out':[16,7]"), "/labels/16/paths/0/out/1", "ELI"},
	{PATH("'via':'beta','out':[3,16]"), "/labels/16/paths/0/out/0", "alone"},
	{PATH("'via':'beta','out':['ELP']"), "/labels/16/paths/0/out/0", "expected a label"},

	{"{'policies':{'p':{'color':1}}}", "/policies/p", "needs an 'endpoint'"},
	{"{'policies':{'p':{'bsid':2}}}", "/policies/p/bsid", "reserved"},
	{CANDIDATE("'originator':'4294967296:10.0.0.1'"), "/policies/p/candidates/0/originator",
	 "ASN:ADDRESS"},
	{CANDIDATE("'lists':[{}]"), "/policies/p/candidates/0/lists/0", "'segments' is missing"},

	{"{'routes':{'10.1.2.3/16':{}}}", "/routes/10.1.2.3~116", "did you mean 10.1.0.0/16?"},
	{"{'routes':{'10.1.2.3':{}}}", "/routes/10.1.2.3", "did you mean 10.1.2.3/32?"},
	{"{'routes':{'010.0.0.0/8':{}}}", "/routes/010.0.0.0~18", "not a prefix"},
	{"{'routes':{'a::/16':{'drop':true},'A:0::/16':{}}}", "/routes/A:0::~116", "repeated"},
	{ROUTE("'drop':false"), "/routes/::~10", "needs one of"},
	{ROUTE("'drop':true,'policy':'p'"), "/routes/::~10", "not both"},
	{ROUTE("'local':true"), "/routes/::~10/local", "unknown key"},
	{ROUTE("'drop':true,'vrf':1"), "/routes/::~10/vrf", "names its VRF in its key"},
	{ROUTE("'policy':'p','endpoint':'::'"), "/routes/::~10/endpoint", "only goes with 'color'"},
	{ROUTE("'color':1"), "/routes/::~10", "'endpoint' is missing"},
	{ROUTE("'color':[1,2,1],'endpoint':'::'"), "/routes/::~10/color", "repeated"},
	{ROUTE("'segments':['ELP',16]"), "/routes/::~10/segments/0", "first"},
	{ROUTE("'segments':[16,'ELP','ELP']"), "/routes/::~10/segments/2", "twice"},
	{ROUTE("'segments':[16,'elp']"), "/routes/::~10/segments/1", "a label or 'ELP'"},
	{ROUTE("'segments':['16003']"), "/routes/::~10/segments/0", "quoted number"},
	{ROUTE("'segments':[16,3]"), "/routes/::~10/segments/1", "alone"},
	{ROUTE("'drop':true,'service_label':3"), "/routes/::~10/service_label", "reserved"},
	{ROUTE("'drop':true,'slice':16"), "/routes/::~10/slice", "use 0 to 15"},
	{ROUTE("'drop':true,'flow_id':[16,16]"), "/routes/::~10/flow_id", "repeated"},

	{"{'slices':{'16':{}}}", "/slices/16", "slicing.bits is 4"},
	{"{'router':{'slicing':{'bits':16,'spi_bit':0}},'slices':{'0':{}}}", "/slices/0",
	 "only reserved entropy labels"},
	{"{'slices':{'1':{'ports':{'west':{'rate_bps':1,'borrow':true}}}}}",
	 "/slices/1/ports/west/borrow", "no 'rate_bps'"},
	{"{'slices':{'1':{'ports':{'west':{'rate_bps':1},'west':{'rate_bps':2}}}}}",
	 "/slices/1/ports/west", "repeated"},
	{"{'flows':{'15':{}}}", "/flows/15", "reserved"},
	{MATCH("'dscp':[9,3]"), "/classifiers/c/match/dscp", "did you mean [3, 9]?"},
	{MATCH("'dscp':64"), "/classifiers/c/match/dscp", "use 0 to 63"},
	{MATCH("'src':'10.0.0.1/8'"), "/classifiers/c/match/src", "host bits"},
	{MATCH("'src':'::/0','dst':'10.0.0.0/8'"), "/classifiers/c/match", "both be IPv4"},

	{OSPF("v2", "'ports':{'east':{'area':1},'west':{'area':2}}"), "/ospfv2", "virtual links"},
	{OSPF("v2", "'ports':{'east':{'network':'nbma'}}"), "/ospfv2/ports/east/network", "nbma"},
	{OSPF("v2", "'areas':{'0':{'type':'stub'}}"), "/ospfv2/areas/0", "backbone"},
	{OSPF("v2", "'areas':{'1':{},'0.0.0.1':{}}"), "/ospfv2/areas/0.0.0.1", "repeated"},
	{OSPF("v2", "'areas':{'1':{'summaries':false}}"), "/ospfv2/areas/1/summaries",
	 "stub or nssa"},
	{OSPF("v2",
	      "'ports':{'east':{'area':1}},'areas':{'1':{'type':'stub'}},'redistribute':{'isis':{}}"),
	 "/ospfv2/redistribute", "make it an NSSA"},
	{OSPF("v2", "'redistribute':{'ospfv3':{}}"), "/ospfv2/redistribute/ospfv3",
	 "allowed: isis"},
	{OSPF("v2", KEYS("'id':256,'algorithm':'keyed-md5'")), "/ospfv2/keys/0/id", "0 to 255"},
	{OSPF("v3", KEYS("'algorithm':'keyed-md5'")), "/ospfv3/keys/0/algorithm", "hmac-sha-256"},
	{OSPF("v3", "'keys':[{'key_file':'k','algorithm':'hmac-sha-1'}]"),
	 "/ospfv3/keys/0/key_file", "absolute"},
};

TEST(mistakes_are_named_and_change_nothing)
{
	replace(SOURCE_STATIC,
		"{'router':{'slicing':{'bits':4,'spi_bit':0}}," PORTS_AND_NEXTHOPS "}");
	patch(SOURCE_LIVE, "{'nexthops':{'@east':{'port':'east'}}}");
	for (size_t i = 0; i < ARRAY_SIZE(mistakes); i++)
		assert_refused(SOURCE_STATIC, mistakes[i][0], mistakes[i][1], mistakes[i][2]);
}

TEST(null_deletes_only_in_a_patch)
{
	static const char *const cases[][2] = {
		{"{'routes':null}", "/routes"},
		{"{'nodes':{'a':null}}", "/nodes/a"},
		{"{'router':{'msd':null}}", "/router/msd"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_int_equal(try_edit(model, EDIT_REPLACE, SOURCE_STATIC, cases[i][0]),
				 -EINVAL);
		assert_string_equal(last_error.path, cases[i][1]);
	}
}

TEST(sources_keep_to_their_tables)
{
	assert_refused("igp", "{'router':{'msd':3}}", "/router", "only the source 'static'");
	assert_refused("igp", "{'ports':null}", "/ports", "only the source 'static'");
	assert_refused(SOURCE_LIVE, "{'nodes':{}}", "/nodes", "live source");
	assert_refused("@mine", "{}", "", "reserved");
	assert_refused("", "{}", "", "empty");
}

TEST(names_have_a_longest_length)
{
	struct buffer text = {0};

	buffer_printf(&text, "{'policies':{'%0*d':{}}}", NAME_LENGTH_MAX, 0);
	patch(SOURCE_STATIC, text.data);
	text.size = 0;
	buffer_printf(&text, ROUTE("'policy':'%0*d'"), NAME_LENGTH_MAX + 1, 0);
	assert_refused(SOURCE_STATIC, text.data, "/routes/::~10/policy", "1 to 255 bytes");
	text.size = 0;
	buffer_printf(&text, "{'nodes':{'%05000d':{}}}", 0);
	assert_refused(SOURCE_STATIC, text.data, "/nodes", "longer than");
	buffer_free(&text);
}

TEST(the_port_limit_counts_earlier_edits)
{
	struct buffer text = {0};

	for (int i = 0; i <= PORT_MAX; i++) {
		text.size = 0;
		buffer_printf(&text, "{'ports':{'p%d':{'device':'net_null%d'}}}", i, i);
		if (i < PORT_MAX)
			patch(SOURCE_STATIC, text.data);
	}
	assert_refused(SOURCE_STATIC, text.data, "/ports", "the limit is 64");
	buffer_free(&text);
}

/* The keys repeat, so only a count made before loading can give this error. */
TEST(an_oversize_table_is_refused_before_it_is_loaded)
{
	struct model_edit edit = {.kind = EDIT_REPLACE, .source = SOURCE_STATIC};
	struct model_changes changes = {0};
	struct buffer text = {0};
	struct txn txn = {0};

	buffer_append_string(&text, "{\"nodes\":{");
	for (int i = 0; i < TABLE_ENTRIES_MAX; i++)
		buffer_append_string(&text, "\"a\":{},");
	buffer_append_string(&text, "\"a\":{}}}");
	edit.document = (struct json_span){text.data, text.size};
	assert_int_equal(model_apply(model, &txn, &edit, &changes, &last_error), -EINVAL);
	assert_string_equal(last_error.message, "too many entries: 2000001; the limit is 2000000");
	txn_abort(&txn);
	free(changes.items);
	buffer_free(&text);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MODEL_TEST(mistakes_are_named_and_change_nothing),
		MODEL_TEST(null_deletes_only_in_a_patch),
		MODEL_TEST(sources_keep_to_their_tables),
		MODEL_TEST(names_have_a_longest_length),
		MODEL_TEST(the_port_limit_counts_earlier_edits),
		MODEL_TEST(an_oversize_table_is_refused_before_it_is_loaded),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
