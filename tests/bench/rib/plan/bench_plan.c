/* What one placement costs, and what planning every policy of a large network costs. */
#include <stdio.h>
#include <stdlib.h>

#include "base/digest.h"
#include "rib/placement/placement.h"
#include "rib/plan/plan.h"

#define ROUTERS 1000
#define POLICIES 10000
#define PLACEMENTS 200000
#define FIRST_LABEL 16000

struct run {
	struct view view;
	size_t labels;
};

static uint32_t draw(uint32_t bound)
{
	static uint64_t seed;

	return digest_word(0, seed++) % bound;
}

static void time_placement(size_t count)
{
	struct placement_request request = {
		.strategy = PLACEMENT_OPTIMAL, .count = count, .room = STACK_IMPOSE_MAX - count};
	uint32_t pairs = 0;

	for (size_t i = 0; i < count; i++) {
		request.segments[i].pair_allowed = true;
		request.segments[i].balance = true;
		reach_add(&request.segments[i].erld, 3 + draw(8), 1);
	}

	uint64_t start_ns = clock_ns(CLOCK_PROCESS_CPUTIME_ID);

	for (int i = 0; i < PLACEMENTS; i++)
		pairs += position_count(placement_decide(&request).pairs);
	printf("optimal, %2zu segments: %6.0f ns (%u pairs)\n", count,
	       (double)(clock_ns(CLOCK_PROCESS_CPUTIME_ID) - start_ns) / PLACEMENTS,
	       pairs / PLACEMENTS);
}

/* A ring with chords: six links a router, and many equal-cost paths. */
static void write_nodes(struct buffer *out)
{
	static const int steps[] = {1, -1, 17, -17, 230, -230};

	buffer_printf(out, "\"nodes\": {");
	for (int i = 0; i < ROUTERS; i++) {
		buffer_printf(out, "%s\"r%d\": {\"elc\": true, \"erld\": %u, ", i > 0 ? "," : "", i,
			      3 + draw(8));
		buffer_printf(out, "\"srgb\": [{\"first\": %d, \"size\": 8000}], \"links\": [",
			      FIRST_LABEL);
		for (size_t j = 0; j < ARRAY_SIZE(steps); j++)
			buffer_printf(out, "%s{\"to\": \"r%d\", \"metric\": %u}", j > 0 ? "," : "",
				      (i + steps[j] + ROUTERS) % ROUTERS, 10 + 10 * draw(2));
		buffer_printf(out, "]}");
	}
}

static void write_network(struct buffer *out)
{
	buffer_printf(out, "{\"version\": 1, \"router\": {\"name\": \"r0\"},"
			   "\"ports\": {\"core\": {\"device\": \"net_null0\"}}, \"nexthops\": {"
			   "\"a\": {\"port\": \"core\", \"mac\": \"02:00:00:00:00:0a\"}},");
	write_nodes(out);
	buffer_printf(out, "}, \"sids\": {");
	for (int i = 0; i < ROUTERS; i++)
		buffer_printf(out, "%s\"index:%d\": {\"type\": \"node\", \"node\": \"r%d\"}",
			      i > 0 ? "," : "", i, i);
	buffer_printf(out, "}, \"policies\": {");
	for (int i = 0; i < POLICIES; i++) {
		buffer_printf(out,
			      "%s\"p%d\": {\"color\": %d, \"endpoint\": \"192.0.2.9\","
			      "\"candidates\": [{\"lists\": [{\"via\": [\"a\"], \"segments\": [",
			      i > 0 ? "," : "", i, i + 1);
		for (int j = 0; j < 4; j++)
			buffer_printf(out, "%s%u", j > 0 ? "," : "", FIRST_LABEL + draw(ROUTERS));
		buffer_printf(out, "]}]}]}");
	}
	buffer_printf(out, "}}");
}

static int load_network(struct model *model, struct error *err)
{
	struct model_edit edit = {.kind = EDIT_REPLACE, .source = SOURCE_STATIC};
	struct buffer text = {0};

	write_network(&text);

	int ret = json_scan(text.data, text.size, &edit.document, err);

	if (ret == 0)
		ret = model_apply_now(model, &edit, err);
	buffer_free(&text);
	return ret;
}

static void plan_policy(void *context, struct key key, const void *entry)
{
	const struct policy_config *policy = entry;
	struct run *run = context;
	struct plan plan;

	(void)key;
	if (plan_steering(&run->view, policy->steering, 0, &plan) == 0 && plan.list_count > 0)
		run->labels += plan.lists[0].paths[0].stack.depth;
	plan_free(&plan);
}

static void time_plans(struct run *run, const char *caption)
{
	uint64_t start_ns = clock_ns(CLOCK_PROCESS_CPUTIME_ID);

	run->labels = 0;
	model_visit(run->view.model, TABLE_POLICIES, plan_policy, run);
	printf("%d policies of 4 segments over %d routers, %s: %.0f ms (%.1f labels a stack)\n",
	       POLICIES, ROUTERS, caption,
	       (double)(clock_ns(CLOCK_PROCESS_CPUTIME_ID) - start_ns) / NS_PER_MS,
	       (double)run->labels / POLICIES);
}

int main(void)
{
	struct model *model = model_create();
	struct run run = {.view = {.model = model, .topology = topology_create()}};
	struct error err;
	int ret = model != NULL && run.view.topology != NULL ? load_network(model, &err)
							     : error_no_memory(&err);

	if (ret == 0) {
		for (size_t count = 4; count <= 16; count *= 2)
			time_placement(count);
		time_plans(&run, "shortest paths included");
		time_plans(&run, "shortest paths known");
	} else {
		error_log(&err, NULL);
	}
	topology_destroy(run.view.topology);
	model_destroy(model);
	return ret == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
