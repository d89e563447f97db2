/* What the model alone costs as its routes grow tenfold: scanning and applying, in CPU time. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "rib/model/model.h"
#include "rig/smoke.h"

#define POLICIES 10000
#define SMALL_EDITS 20000

struct costs {
	double load_s;
	double reload_s;
	double dump_s;
	double patch_us;
	double replace_us;
};

static double cpu_s(void)
{
	return (double)clock_ns(CLOCK_PROCESS_CPUTIME_ID) / NS_PER_SECOND;
}

/* Returns the seconds taken. */
static double edit(struct model *model, enum edit_kind kind, const char *source,
		   const struct buffer *text)
{
	struct model_edit change = {.kind = kind, .source = source};
	struct model_changes changes = {0};
	struct txn txn = {0};
	struct error err;
	double start = cpu_s();

	if (json_scan(text->data, text->size, &change.document, &err) < 0 ||
	    model_apply(model, &txn, &change, &changes, &err) < 0) {
		error_log(&err, source);
		exit(EXIT_FAILURE);
	}
	txn_commit(&txn);
	txn_reclaim(&txn);
	free(changes.items);
	return cpu_s() - start;
}

static void write_routes(struct buffer *text, unsigned int ipv4_count)
{
	buffer_append_string(text, "{\"routes\":{\"0.0.0.0/0\":{\"drop\":true}");
	for (unsigned int i = 1; i < ipv4_count; i++)
		buffer_printf(text, ",\"%u.%u.%u.0/24\":{\"policy\":\"p%u\",\"service_label\":%u}",
			      1 + (i >> 16), i >> 8 & 0xff, i & 0xff, i % POLICIES,
			      30000 + i % 999);
	for (unsigned int i = 0; i < ipv4_count / 4; i++)
		buffer_printf(text, ",\"2001:%x:%x::/48\":{\"policy\":\"p%u\"}", i >> 16,
			      i & 0xffff, i % POLICIES);
	buffer_append_string(text, "}}");
}

static double mean_small_edit_us(struct model *model, enum edit_kind kind, const char *source)
{
	struct buffer text = {0};
	double total_s = 0;

	for (unsigned int i = 0; i < SMALL_EDITS; i++) {
		text.size = 0;
		buffer_printf(&text, "{\"routes\":{\"1.%u.%u.0/24\":{\"segments\":[%u]}}}", i >> 8,
			      i & 0xff, 16000 + i);
		total_s += edit(model, kind, source, &text);
	}
	buffer_free(&text);
	return total_s * 1e6 / SMALL_EDITS;
}

static struct costs measure(unsigned int ipv4_count)
{
	struct model *model = model_create();
	struct buffer text = {0};
	struct costs costs;

	write_routes(&text, ipv4_count);
	costs.load_s = edit(model, EDIT_REPLACE, "bgp", &text);
	costs.reload_s = edit(model, EDIT_REPLACE, "bgp", &text);
	text.size = 0;

	double start = cpu_s();

	if (model_dump(model, NULL, TABLE_COUNT, &(struct json_writer){.out = &text}, NULL) < 0)
		exit(EXIT_FAILURE);
	costs.dump_s = cpu_s() - start;
	costs.patch_us = mean_small_edit_us(model, EDIT_PATCH, "bgp");
	costs.replace_us = mean_small_edit_us(model, EDIT_REPLACE, SOURCE_STATIC);
	buffer_free(&text);
	model_destroy(model);
	return costs;
}

static void print_row(const char *what, double small, double large)
{
	printf("%-32s %10.3f %10.3f %7.1f\n", what, small, large, large / small);
}

int main(void)
{
	unsigned int ipv4_count = bench_size(1000000, 10000);
	unsigned int routes = ipv4_count + ipv4_count / 4;
	struct costs small = measure(ipv4_count / 10);
	struct costs large = measure(ipv4_count);
	struct rusage usage;

	printf("%-32s %10u %10u %7s\n", "routes", routes / 10, routes, "ratio");
	print_row("load (s)", small.load_s, large.load_s);
	print_row("load the same again (s)", small.reload_s, large.reload_s);
	print_row("dump (s)", small.dump_s, large.dump_s);
	print_row("patch one route (us)", small.patch_us, large.patch_us);
	print_row("replace a one-route source (us)", small.replace_us, large.replace_us);
	getrusage(RUSAGE_SELF, &usage);
	printf("peak memory, the document included: %ld MB\n", usage.ru_maxrss / 1024);
	return EXIT_SUCCESS;
}
