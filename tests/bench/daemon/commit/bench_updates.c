/*
 * What changes cost at Internet scale: from a request's text to published tables, with the old ones
 * freed. The socket's round trip and the wait for the workers come on top.
 */
#include <malloc.h>
#include <stdio.h>
#include <sys/resource.h>

#include "base/digest.h"
#include "rig/internet.h"
#include "rig/rig.h"
#include "rig/samples.h"
#include "rig/smoke.h"

#define IPV4_ROUTES bench_size(1000000, 10000)
#define IPV6_ROUTES bench_size(250000, 2500)
#define POLICIES bench_size(10000, 100)
#define NODES 1000
#define SEGMENTS 4
#define FIRST_SID 16000
#define CHURN_CYCLES bench_size(1000000, 1000)
#define SAMPLES_MAX 1001

static struct buffer text;

/* A ring with chords. With `metric` 0 it has no links, and each segment's reader is its node. */
static void add_node(unsigned int node, unsigned int erld, unsigned int metric)
{
	static const unsigned int steps[] = {1, NODES - 1, 31, NODES - 31};

	buffer_printf(&text, "'n%u':{'elc':true,'erld':%u,'links':[", node, erld);
	for (size_t i = 0; metric != 0 && i < ARRAY_SIZE(steps); i++)
		buffer_printf(&text, "%s{'to':'n%u','metric':%u}", i != 0 ? "," : "",
			      (node + steps[i]) % NODES,
			      metric + (unsigned int)(digest_word(i, node) % 5));
	buffer_append_string(&text, "]}");
}

static void add_nodes(unsigned int metric)
{
	buffer_append_string(&text, "'nodes':{");
	for (unsigned int node = 0; node < NODES; node++) {
		add_node(node, 4 + node % 7, metric);
		buffer_append_string(&text, node + 1 < NODES ? "," : "}");
	}
}

static void add_segments(void)
{
	buffer_append_string(&text, ",'sids':{");
	for (unsigned int node = 0; node < NODES; node++)
		buffer_printf(&text, "'%u':{'type':'node','node':'n%u'}%s", FIRST_SID + node, node,
			      node + 1 < NODES ? "," : "},'labels':{");
	for (unsigned int node = 0; node < NODES; node++) {
		buffer_printf(&text, "'%u':{'paths':[", FIRST_SID + node);
		for (unsigned int path = 0; path < 4; path++)
			buffer_printf(&text, "{'via':'%c','out':[%u]}%s", 'a' + path,
				      FIRST_SID + node,
				      path < 3		 ? ","
				      : node + 1 < NODES ? "]},"
							 : "]}}");
	}
}

static void add_policies(unsigned int count)
{
	buffer_append_string(&text, ",'policies':{");
	for (unsigned int i = 0; i < count; i++) {
		buffer_printf(&text,
			      "'p%u':{'color':%u,'endpoint':'192.0.2.1','candidates':[{'lists':"
			      "[{'segments':[",
			      i, i + 1);
		for (unsigned int segment = 0; segment < SEGMENTS; segment++)
			buffer_printf(&text, "%u%s",
				      FIRST_SID +
					      (unsigned int)(digest_word(segment, i * 8) % NODES),
				      segment + 1 < SEGMENTS ? ","
				      : i + 1 < count	     ? "]}]}]},"
							     : "]}]}]}}");
	}
}

static void add_route(enum ip_family family, uint32_t index, unsigned int policy)
{
	struct ip_prefix prefix = internet_prefix(family, index);
	char name[IP_TEXT_SIZE];

	buffer_printf(&text, policy < POLICIES ? "'%s':{'policy':'p%u'}" : "'%s':null",
		      ip_prefix_format(&prefix, name), policy);
}

static void write_document(unsigned int divisor)
{
	buffer_append_string(&text, "{'router':{'name':'n0'}," RIG_PORT_AND_NEXTHOPS ",");
	add_nodes(0);
	add_segments();
	add_policies(POLICIES / divisor);
	buffer_append_string(&text, ",'routes':{");
	for (uint32_t i = 0; i < (IPV4_ROUTES + IPV6_ROUTES) / divisor; i++) {
		bool ipv4 = i < IPV4_ROUTES / divisor;

		buffer_append_string(&text, i != 0 ? "," : "");
		add_route(ipv4 ? IP_V4 : IP_V6, ipv4 ? i : i - IPV4_ROUTES / divisor,
			  i % (POLICIES / divisor));
	}
	buffer_append_string(&text, "}}");
}

/* Apply the text that has been written. Returns milliseconds. */
static double apply(struct rig *rig, enum edit_kind kind)
{
	const char *document = rig_json(text.data);
	uint64_t start = monotonic_ns();

	rig_change(rig, kind, document, NULL);
	text.size = 0;
	return (double)(monotonic_ns() - start) / NS_PER_MS;
}

static void patch_route(unsigned int step)
{
	buffer_append_string(&text, "{'routes':{");
	add_route(step / 2 % 2, IPV4_ROUTES + step / 2,
		  step % 2 == 0 ? step / 2 % POLICIES : POLICIES);
	buffer_append_string(&text, "}}");
}

static void patch_default_route(unsigned int step)
{
	buffer_printf(&text, "{'routes':{'0.0.0.0/0':%s}}",
		      step % 2 == 0 ? "{'policy':'p1'}" : "null");
}

static void patch_node(unsigned int step)
{
	buffer_append_string(&text, "{'nodes':{");
	add_node(step % NODES, 3, 0);
	buffer_append_string(&text, "}}");
}

static void patch_one_nexthop(unsigned int step)
{
	buffer_printf(&text, "{'nexthops':{'a':{'port':'p','mac':'02:00:00:00:00:0a','up':%s}}}",
		      step % 2 == 0 ? "false" : "true");
}

static void patch_all_nexthops(unsigned int step)
{
	buffer_append_string(&text, "{'nexthops':{");
	for (unsigned int i = 0; i < 4; i++)
		buffer_printf(&text, "'%c':{'port':'p','mac':'02:00:00:00:00:0%c','up':%s}%s",
			      'a' + i, 'a' + i, step % 2 == 0 ? "false" : "true",
			      i < 3 ? "," : "}}");
}

static void patch_metric(unsigned int step)
{
	buffer_append_string(&text, "{'nodes':{");
	add_node(step * 31 % NODES, 9, 3);
	buffer_append_string(&text, "}}");
}

static void report(struct rig *rig, const char *what, void (*write)(unsigned int),
		   unsigned int count)
{
	double samples[SAMPLES_MAX];

	for (unsigned int step = 0; step < count; step++) {
		write(step);
		samples[step] = apply(rig, EDIT_PATCH);
	}
	printf("%-58s %9.3f ms\n", what, median(samples, count));
}

static void report_churn(struct rig *rig)
{
	size_t before = mallinfo2().uordblks;
	struct rusage usage[2];

	getrusage(RUSAGE_SELF, &usage[0]);
	for (unsigned int step = 0; step < 2 * CHURN_CYCLES; step++) {
		patch_route(step);
		apply(rig, EDIT_PATCH);
	}
	getrusage(RUSAGE_SELF, &usage[1]);
	printf("after %u cycles of add and delete: heap %+lld bytes, peak memory %+ld kB\n",
	       CHURN_CYCLES, (long long)(mallinfo2().uordblks - before),
	       usage[1].ru_maxrss - usage[0].ru_maxrss);
}

static struct rig *load(unsigned int divisor, double *ms)
{
	struct rig *rig = rig_open(rig_json("{" RIG_PORT_AND_NEXTHOPS "}"), NULL);

	write_document(divisor);
	*ms = apply(rig, EDIT_REPLACE);
	return rig;
}

int main(void)
{
	struct rusage usage;
	double tenth_ms;
	double whole_ms;

	setlinebuf(stdout);
	rig_close(load(10, &tenth_ms));

	struct rig *rig = load(1, &whole_ms);

	getrusage(RUSAGE_SELF, &usage);
	printf("load %u IPv4 and %u IPv6 routes with %u policies: %.2f s, peak memory %ld MB,\n"
	       "  %.1f times the load of a tenth of them\n",
	       IPV4_ROUTES, IPV6_ROUTES, POLICIES, whole_ms / 1000, usage.ru_maxrss / 1024,
	       whole_ms / tenth_ms);
	printf("medians:\n");
	report(rig, "add or delete one route", patch_route, 1000);
	report(rig, "add or delete the default route", patch_default_route, 1000);
	report(rig, "change the ERLD of a node that about 40 policies cross", patch_node, 1000);
	report(rig, "one of every policy's four next hops goes down or up", patch_one_nexthop,
	       1000);
	report(rig, "all four do, so every policy goes down or up", patch_all_nexthops, 10);
	report_churn(rig);

	buffer_append_string(&text, "{");
	add_nodes(10);
	buffer_append_string(&text, "}");
	apply(rig, EDIT_PATCH);
	report(rig, "change a metric among 1000 routers with links", patch_metric, 9);
	rig_close(rig);
	return 0;
}
