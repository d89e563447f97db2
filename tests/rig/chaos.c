#include "rig/chaos.h"

#include <sys/param.h>

#include "base/digest.h"
#include "rig/frame.h"

#define NODES 5
#define LABELS 8
#define POLICIES 5
#define FIRST_LABEL 100

#define ONE_OF(seed, ...)                                  \
	one_of((seed), (const char *const[]){__VA_ARGS__}, \
	       ARRAY_SIZE(((const char *const[]){__VA_ARGS__})))

static unsigned int below(uint64_t *seed, unsigned int bound)
{
	return digest_word(0, (*seed)++) % bound;
}

static const char *one_of(uint64_t *seed, const char *const *texts, size_t count)
{
	return texts[below(seed, count)];
}

static unsigned int some_label(uint64_t *seed)
{
	return FIRST_LABEL + below(seed, LABELS);
}

/* Append `format`, with one number below `bound` added to `first`, one time in `odds`. */
#define MAYBE(odds, format, first, bound)                                           \
	do {                                                                        \
		if (below(seed, (odds)) == 0)                                       \
			buffer_printf(out, format, (first) + below(seed, (bound))); \
	} while (0)

const char *chaos_base(void)
{
	return rig_json("{'router':{'name':'r'},'vrfs':{'v0':{'label':109}},"
			"'ports':{'p':{'device':'net_null0','mpls':true},"
			"'q':{'device':'net_null1','mpls':true,'vlan':[5,6],'mtu':128}},"
			"'nexthops':{'a':{'port':'p','mac':'02:00:00:00:00:0a'},"
			"'b':{'port':'p','mac':'02:00:00:00:00:0b'},"
			"'c':{'port':'q','mac':'02:00:00:00:00:0c'},"
			"'d':{'port':'p','mac':'02:00:00:00:00:0d'}}}");
}

static void add_paths(uint64_t *seed, struct buffer *out)
{
	buffer_append_string(out, "'paths':[");
	for (unsigned int left = 1 + below(seed, 3); left > 0; left--) {
		buffer_printf(out, "{'via':'%c'", 'a' + below(seed, 4));
		if (below(seed, 4) != 0)
			buffer_printf(out, ",'out':[%u]", some_label(seed));
		MAYBE(3, ",'weight':%u", 1, 3);
		buffer_printf(out, "%s}%s", below(seed, 5) == 0 ? ",'backup':true" : "",
			      left > 1 ? "," : "]");
	}
}

static void add_segments(uint64_t *seed, struct buffer *out)
{
	buffer_append_string(out, "'segments':[");
	for (unsigned int left = 1 + below(seed, 4); left > 0; left--)
		buffer_printf(out, "%u%s%s", some_label(seed), below(seed, 12) == 0 ? ",'ELP'" : "",
			      left > 1 ? "," : "]");
}

static void add_marks(uint64_t *seed, struct buffer *out)
{
	MAYBE(3, ",'slice':%u", 0, 3);
	MAYBE(3, ",'flow_id':%u", 1000, 3);
}

static void add_policy(uint64_t *seed, struct buffer *out)
{
	buffer_printf(out, "{'color':%u", 1 + below(seed, 3));
	buffer_printf(out, ",'endpoint':'%s'",
		      ONE_OF(seed, "10.0.0.1", "10.0.0.1", "10.1.2.130", "0.0.0.0", "2001:db8::1"));
	MAYBE(2, ",'bsid':%u", FIRST_LABEL + LABELS - 2, 4);
	buffer_append_string(out,
			     ONE_OF(seed, "", "", "", ",'drop_upon_invalid':true", ",'enlp':'both'",
				    ",'placement':'rfc8662'", ",'placement':'balanced'"));
	buffer_append_string(out, ",'candidates':[");
	for (unsigned int left = 1 + below(seed, 2); left > 0; left--) {
		buffer_printf(out, "{'discriminator':%u,'preference':%u,'lists':[", left,
			      99 + below(seed, 3));
		for (unsigned int lists = 1 + below(seed, 2); lists > 0; lists--) {
			buffer_append_string(out, "{");
			add_segments(seed, out);
			MAYBE(4, ",'via':['%c']", 'a', 4);
			buffer_append_string(out, lists > 1 ? "}," : "}]");
		}
		buffer_append_string(out, left > 1 ? "}," : "}]}");
	}
}

static void add_endpoints(uint64_t *seed, struct buffer *out)
{
	buffer_append_string(out, "'endpoints':[");
	for (unsigned int left = 1 + below(seed, 3); left > 0; left--) {
		buffer_printf(out, "{'endpoint':'%s'",
			      ONE_OF(seed, "10.0.0.1", "10.1.2.130", "10.9.9.9"));
		MAYBE(2, ",'color_only':2,'color':%u", 1, 3);
		MAYBE(2, ",'rank':%u", 0, 2);
		MAYBE(3, ",'service_label':%u", 30000, 2);
		buffer_append_string(out, left > 1 ? "}," : "}]");
	}
}

/* Its label is one of those that frames carry. */
static void add_vrf(uint64_t *seed, struct buffer *out)
{
	MAYBE(1, "{'label':%u", FIRST_LABEL + LABELS - 1, 3);
	add_marks(seed, out);
	buffer_append_string(out, "}");
}

static void add_route(uint64_t *seed, struct buffer *out)
{
	unsigned int kind = below(seed, 9);

	buffer_append_string(out, "{");
	if (kind >= 7)
		add_endpoints(seed, out);
	else if (kind < 3)
		buffer_printf(out, "'policy':'p%u'", below(seed, POLICIES));
	else if (kind == 3)
		buffer_printf(out, "'color':%u,'endpoint':'10.0.0.1'", 1 + below(seed, 3));
	else
		(kind == 4 ? add_segments : add_paths)(seed, out);
	MAYBE(3, ",'service_label':%u", 30000, 3);
	add_marks(seed, out);
	buffer_append_string(out, "}");
}

static void add_label(uint64_t *seed, struct buffer *out)
{
	buffer_append_string(out, "{");
	if (below(seed, 4) == 0)
		buffer_append_string(out, "'local':true");
	else
		add_paths(seed, out);
	buffer_append_string(out, "}");
}

static void add_node(uint64_t *seed, struct buffer *out)
{
	buffer_printf(out, "{'flc':true,'elc':%s", ONE_OF(seed, "true", "true", "true", "false"));
	MAYBE(1, ",'erld':%u", 2, 6);
	MAYBE(1, ",'frld':%u", 4, 8);
	MAYBE(1, ",'links':[{'to':'n%u'", 0, 2);
	MAYBE(3, ",'members':%u", 1, 2);
	MAYBE(1, ",'metric':%u},", 1, 3);
	MAYBE(1, "{'to':'n%u','metric':2}]}", 2, NODES - 2);
}

static void add_sid(uint64_t *seed, struct buffer *out)
{
	MAYBE(1, "{'type':'node','node':'n%u'", 0, NODES);
	MAYBE(2, ",'transit':['n%u']", 0, NODES);
	buffer_append_string(out, "}");
}

static void add_nexthop(uint64_t *seed, struct buffer *out)
{
	buffer_printf(out, "{'port':'%s'", ONE_OF(seed, "p", "p", "q"));
	MAYBE(1, ",'mac':'02:00:00:00:01:0%u'", 0, 4);
	buffer_append_string(out, ONE_OF(seed, "}", "}", ",'up':false}"));
}

static void add_classifier(uint64_t *seed, struct buffer *out)
{
	MAYBE(1, "{'priority':%u", 0, 3);
	MAYBE(1, ",'match':{'src_port':[%u,20000]}", 0, 20000);
	MAYBE(2, ",'policy':'p%u'", 0, POLICIES);
	add_marks(seed, out);
	buffer_append_string(out, "}");
}

static void add_flow(uint64_t *seed, struct buffer *out)
{
	buffer_append_string(out,
			     ONE_OF(seed, "{}", "{'layer':'service'}", "{'mode':'edge-to-edge'}"));
}

static void add_slice(uint64_t *seed, struct buffer *out)
{
	(void)seed;
	buffer_append_string(out, "{}");
}

static const char *some_prefix(uint64_t *seed)
{
	return ONE_OF(seed, "0.0.0.0/0", "10.0.0.0/8", "10.0.0.0/15", "10.0.0.0/16", "10.0.0.1/32",
		      "10.1.2.0/24", "10.1.2.128/25", "10.1.2.128/30", "::/0", "2001:db8::/32",
		      "2001:db8:1::/48", "2001:db8:1:2::/64");
}

static const struct kind {
	const char *table;
	const char *stem; /* of its keys; NULL for prefixes */
	unsigned int first;
	unsigned int count;
	unsigned int odds;
	void (*add)(uint64_t *seed, struct buffer *out);
} kinds[] = {
	{"routes", NULL, 0, 0, 2, add_route},
	{"vrfs", "v", 0, 1, 8, add_vrf},
	{"labels", "", FIRST_LABEL, LABELS, 2, add_label},
	{"policies", "p", 0, POLICIES, 3, add_policy},
	{"nodes", "n", 0, NODES, 3, add_node},
	{"sids", "", FIRST_LABEL, LABELS, 3, add_sid},
	{"classifiers", "c", 0, 2, 30, add_classifier},
	{"flows", "", 1000, 3, 10, add_flow},
	{"slices", "", 0, 3, 10, add_slice},
};

static void add_table(uint64_t *seed, struct buffer *out, const struct kind *kind)
{
	const char *vrf = below(seed, 4) == 0 ? "v0/" : "";

	if (kind->stem == NULL)
		buffer_printf(out, ",'%s':{'%s%s':", kind->table, vrf, some_prefix(seed));
	else
		buffer_printf(out, ",'%s':{'%s%u':", kind->table, kind->stem,
			      kind->first + below(seed, kind->count));
	if (below(seed, 5) == 0)
		buffer_append_string(out, "null");
	else
		kind->add(seed, out);
	buffer_append_string(out, "}");
}

const char *chaos_patch(uint64_t *seed)
{
	static struct buffer text;
	struct buffer *out = &text;

	out->size = 0;
	buffer_append_string(out, "{'version':1");
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
		if (below(seed, kinds[i].odds) == 0)
			add_table(seed, out, &kinds[i]);
	if (below(seed, 3) == 0) {
		MAYBE(1, ",'nexthops':{'%c':", 'a', 4);
		add_nexthop(seed, out);
		buffer_append_string(out, "}");
	}
	if (below(seed, 6) == 0)
		buffer_printf(out, ",'router':{%s}",
			      ONE_OF(seed, "'msd':5", "'msd':30", "'erld':3", "'erld':20",
				     "'ttl':'pipe'", "'ttl':'uniform'", "'tc':'uniform'",
				     "'hash_payload':true", "'hash_ports':false",
				     "'hash_ports':true", "'name':'n0'",
				     "'slicing':{'bits':8,'spi_bit':0}", "'slicing':null",
				     "'marking':{'period_ms':1000}", "'marking':null"));
	buffer_append_string(out, "}");
	return rig_json(out->data);
}

static unsigned int add_entries(uint64_t *seed, uint32_t *labels)
{
	unsigned int kind = below(seed, 12);

	if (kind < 3) {
		labels[0] = 7;
		labels[1] = below(seed, 1 << 14);
		return 2;
	}
	if (kind == 3) {
		labels[0] = 15;
		labels[1] = 18;
		labels[2] = 1000 + below(seed, 3);
		return 3;
	}
	labels[0] = kind == 4 ? below(seed, 4) : FIRST_LABEL + below(seed, LABELS + 2);
	return 1;
}

size_t chaos_frame(uint64_t *seed, uint8_t frame[CHAOS_FRAME_MAX])
{
	static const uint64_t destinations[] = {
		0x0a000001,	    0x0a000909,		0x0a010101,	    0x0a010201,
		0x0a010281,	    0x0a0102f0,		0xc0000201,	    0x20010db800010002,
		0x20010db800010003, 0x20010db8ffff0000, 0x3fff000000000000,
	};
	uint32_t labels[40];
	struct frame_spec spec = {.labels = labels};

	spec.dst = destinations[below(seed, ARRAY_SIZE(destinations))];
	spec.ipv6 = spec.dst > UINT32_MAX;
	spec.src = 0x0b000000 + below(seed, 1 << 16);
	spec.src_port = below(seed, 1 << 16);
	spec.tos = below(seed, 256);
	spec.ttl = below(seed, 10) == 0 ? 1 + below(seed, 2) : 64;
	spec.size = below(seed, 150);
	if (below(seed, 2) == 0)
		for (unsigned int least = 1 + below(seed, below(seed, 4) == 0 ? 36 : 4);
		     spec.depth < least;)
			spec.depth += add_entries(seed, labels + spec.depth);
	return frame_build(frame, &spec);
}

size_t chaos_damage(uint64_t *seed, uint8_t *frame, size_t size)
{
	for (unsigned int left = below(seed, 3); left > 0; left--) {
		unsigned int at = 12 + below(seed, MIN(size - 12, 48));

		frame[at] ^= 1 << below(seed, 8);
	}
	return below(seed, 2) == 0 ? below(seed, size + 1) : size;
}
