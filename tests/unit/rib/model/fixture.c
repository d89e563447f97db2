#include "unit/rib/model/fixture.h"

#include <stdlib.h>
#include <string.h>

#include "rib/model/store.h"

const char full_document[] =
	"{'version':1,'$schema':'elsr.schema.json',"
	"'router':{'name':'pe1','elc':false,'erld':10,'msd':11,'hash_seed':4294967295,"
	"'hash_payload':true,'hash_ports':false,'ttl':'short-pipe','tc':'uniform',"
	"'placement':'bottom','icmp_rate_pps':0,'neighbor_age_s':5,"
	"'slicing':{'bits':8,'spi_bit':7},'marking':{'period_ms':100,'frld':9}},"
	"'ports':{'east':{'device':'net_null0','mac':'02-00-5E-00-00-0A','mtu':9000,'mpls':true,"
	"'addresses':['192.0.2.2/24','2001:DB8:0::2/64'],'vlan':[10,20],'tap':'east0',"
	"'flow_id_border':true,'rate_bps':4e11},'west':{'device':'net_null0','vlan':10}},"
	"'nexthops':{'alpha':{'port':'east','mac':'0200.0000.0001'},"
	"'beta':{'port':'west','address':'fe80::1','up':false}},"
	"'nodes':{'p1':{'elc':true,'flc':false,'erld':0,'msd':255,'frld':7,"
	"'srgb':[{'first':17000,'size':10},{'first':16000,'size':1000}],"
	"'links':[{'to':'p2','metric':10},{'to':'p3'}]},'p2':{}},"
	"'sids':{'16001':{'type':'node','node':'p1','transit':[],'elc':true},"
	"'a/b/024000':{'type':'adjacency','neighbors':['p2'],'balance':true,'flc':false},"
	"'index:0':{}},"
	"'labels':{'16':{'local':true},'16001':{'paths':[{'via':'alpha','out':[3]},"
	"{'via':'beta','out':[17001,2],'weight':5,'backup':true}]}},"
	"'policies':{'gold':{'color':7,'endpoint':'192.0.2.9','bsid':15000,'enlp':'both',"
	"'drop_upon_invalid':true,'placement':'none','candidates':["
	"{'originator':'65001:192.0.2.7','lists':[{'segments':[16001,'ELP',0]}]},"
	"{'preference':200,'origin':20,'originator':{'asn':1,'address':'2001:db8::7'},"
	"'discriminator':9,'bsid':15001,'enlp':'none','drop_upon_invalid':false,"
	"'lists':[{'segments':[3],'weight':0,'via':['alpha','beta']}]}]}},"
	"'routes':{'10.0.0.0/8':{'policy':'gold','service_label':2,'slice':0,'flow_id':[16,17]},"
	"'10.1.0.0/16':{'color':[5,9,7],'endpoint':'::','color_only':2},"
	"'10.2.0.0/16':{'segments':[16001],'via':['beta'],'flow_id':99},"
	"'::/0':{'paths':[{'via':'alpha','out':[16]}]},'0.0.0.0/0':{'drop':true}},"
	"'slices':{'255':{'ports':{'west':{'rate_bps':1},'east':{'rate_bps':5e9,'borrow':true}}}},"
	"'flows':{'16':{},'17':{'mode':'edge-to-edge','layer':'service'}},"
	"'classifiers':{'all':{},'voice':{'priority':9,'policy':'gold','slice':255,'flow_id':16,"
	"'match':{'port':'east','src':'10.0.0.0/8','dst':'0.0.0.0/0','protocol':17,"
	"'src_port':[5,6],'dst_port':0,'dscp':[40,63]}}}}";

struct model *model;
struct error last_error;
size_t last_change_count;

int fixture_open(void **state)
{
	(void)state;
	model = model_create();
	return model == NULL;
}

int fixture_close(void **state)
{
	(void)state;
	model_destroy(model);
	return 0;
}

static void translate(char *text, char from, char to)
{
	while ((text = strchr(text, from)) != NULL)
		*text = to;
}

void requote(char *document)
{
	translate(document, '\'', '"');
}

int try_edit(struct model *target, enum edit_kind kind, const char *source, const char *document)
{
	/* Not on the heap, which a test may cause to fail. */
	static char text[1 << 20];
	struct model_edit edit = {.kind = kind, .source = source};
	struct model_changes changes = {0};
	struct txn txn = {0};
	size_t size = strlen(document);

	assert_true(size < sizeof(text));
	requote(memcpy(text, document, size + 1));
	if (json_scan(text, size, &edit.document, &last_error) < 0)
		fail_msg("%s: %u: %s", document, last_error.column, last_error.message);

	int ret = model_apply(target, &txn, &edit, &changes, &last_error);

	if (ret < 0) {
		txn_abort(&txn);
	} else {
		txn_commit(&txn);
		txn_reclaim(&txn);
	}
	last_change_count = changes.count;
	free(changes.items);
	return ret;
}

static void edit_or_fail(enum edit_kind kind, const char *source, const char *document)
{
	if (try_edit(model, kind, source, document) < 0)
		fail_msg("%s: %s: %s", document, last_error.path, last_error.message);
}

void replace(const char *source, const char *document)
{
	edit_or_fail(EDIT_REPLACE, source, document);
}

void patch(const char *source, const char *document)
{
	edit_or_fail(EDIT_PATCH, source, document);
}

void dump(const struct model *from, const char *source, struct buffer *out)
{
	struct json_writer w = {.out = out};

	assert_int_equal(model_dump(from, source, TABLE_COUNT, &w, NULL), 0);
	translate(out->data, '"', '\'');
}

void assert_dump(const char *source, const char *tables)
{
	struct buffer expected = {0};
	struct buffer actual = {0};

	buffer_printf(&expected, "{'version':1%s%s}", *tables != '\0' ? "," : "", tables);
	dump(model, source, &actual);
	assert_string_equal(actual.data, expected.data);
	buffer_free(&expected);
	buffer_free(&actual);
}

void assert_refused(const char *source, const char *document, const char *path, const char *cause)
{
	struct buffer before = {0};
	struct buffer after = {0};
	size_t objects = object_count(model);

	dump(model, NULL, &before);
	if (try_edit(model, EDIT_PATCH, source, document) == 0)
		fail_msg("accepted %s", document);
	translate(last_error.message, '"', '\'');
	if (strcmp(last_error.path, path) != 0 || strstr(last_error.message, cause) == NULL)
		fail_msg("%s: %s: %s", document, last_error.path, last_error.message);
	dump(model, NULL, &after);
	assert_string_equal(after.data, before.data);
	assert_int_equal(object_count(model), objects);
	buffer_free(&before);
	buffer_free(&after);
}

static const void *find_or_fail(enum table table, struct key key)
{
	const void *entry = model_find(model, table, key);

	assert_non_null(entry);
	return entry;
}

const void *find_name(enum table table, const char *name)
{
	return find_or_fail(table, KEY_OF_NAME(name));
}

const void *find_number(enum table table, uint32_t number)
{
	return find_or_fail(table, KEY_OF(number));
}

const struct route_config *find_route(const char *prefix)
{
	struct ip_prefix key;

	assert_int_equal(ip_prefix_parse(prefix, &key), 0);
	return find_or_fail(TABLE_ROUTES, KEY_OF(key));
}

size_t object_count(const struct model *of)
{
	size_t count = of->sources.count + of->steerings.count + of->index_groups.count +
		       of->index_members.count;

	for (enum table table = 0; table < TABLE_COUNT; table++)
		count += model_count(of, table);
	return count;
}
