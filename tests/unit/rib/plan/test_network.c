/* Seeded random networks: readers against all-pairs distances, and that every read is reported. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "rib/plan/policy.h"
#include "rib/plan/topology.h"
#include "unit/rib/plan/fixture.h"

#define NODES 12
#define NO_WAY 1000000

static int metrics[NODES][NODES];

static const char *node_name(size_t index)
{
	static const char *const names[NODES] = {"pe1", "r1", "r2", "r3", "r4",	 "r5",
						 "r6",	"r7", "r8", "r9", "r10", "r11"};

	return names[index];
}

static void set_node(uint64_t *seed, size_t from, bool new_links)
{
	struct buffer links = {0};

	buffer_append_string(&links, " ");
	for (size_t to = 0; to < NODES; to++) {
		if (new_links)
			metrics[from][to] = to != from && random_below(seed, 4) == 0
						    ? 1 + (int)random_below(seed, 3)
						    : NO_WAY;
		if (metrics[from][to] != NO_WAY)
			buffer_printf(&links, "%s{'to': '%s', 'metric': %d}",
				      links.size > 1 ? "," : "", node_name(to), metrics[from][to]);
	}

	uint32_t draw = random_below(seed, 1 << 16);

	patch("'nodes': {'%s': {'elc': %s, 'erld': %u, 'flc': true, 'frld': %u, 'links': [%s],"
	      "'srgb': [{'first': 100, 'size': 100}]}}",
	      node_name(from), draw % 8 ? "true" : "false", 2 + (draw >> 3) % 4,
	      4 + (draw >> 5) % 8, links.data);
	buffer_free(&links);
}

static void floyd_warshall(int distances[NODES][NODES])
{
	memcpy(distances, metrics, sizeof(metrics));
	for (size_t i = 0; i < NODES; i++)
		distances[i][i] = 0;
	for (size_t k = 0; k < NODES; k++)
		for (size_t i = 0; i < NODES; i++)
			for (size_t j = 0; j < NODES; j++)
				if (distances[i][k] + distances[k][j] < distances[i][j])
					distances[i][j] = distances[i][k] + distances[k][j];
}

static void check_forwarders(int distances[NODES][NODES], size_t one, size_t other, size_t to)
{
	const char *const starts[] = {node_name(one), node_name(other)};
	struct forwarders found;
	int ret = topology_forwarders(&fixture.view, (struct routers){one == other ? 1 : 2, starts},
				      node_name(to), &found);

	if (distances[one][to] == NO_WAY || distances[other][to] == NO_WAY) {
		assert_int_equal(ret, -ENOENT);
		return;
	}
	assert_int_equal(ret, 0);
	for (size_t k = 0; k < NODES; k++) {
		bool on_path = distances[one][k] + distances[k][to] == distances[one][to] ||
			       distances[other][k] + distances[k][to] == distances[other][to];
		int times = 0;

		for (size_t i = 0; i < found.count; i++)
			times += strcmp(found.routers[i].name, node_name(k)) == 0;
		assert_int_equal(times, on_path && k != to);
	}
}

TEST(forwarders_are_those_on_any_shortest_path)
{
	int distances[NODES][NODES];
	uint64_t seed = 1;

	for (size_t i = 0; i < NODES; i++)
		set_node(&seed, i, true);
	for (int round = 0; round < 200; round++) {
		set_node(&seed, random_below(&seed, NODES), round % 4 != 0);
		floyd_warshall(distances);
		for (size_t from = 0; from < NODES; from++) {
			for (size_t to = 0; to < NODES; to++) {
				if (from == to)
					continue;
				check_forwarders(distances, from, from, to);
				check_forwarders(distances, from, random_below(&seed, NODES), to);
			}
		}
	}
}

static void set_metric_to_shallow(int metric)
{
	patch("'nodes': {'pe1': {'erld': 3, 'links': [{'to': 'deep', 'metric': 10},"
	      "{'to': 'shallow', 'metric': %d}]}}",
	      metric);
}

TEST(a_shallow_router_in_mid_path_gets_its_pair)
{
	patch("'nodes': {'deep': {'erld': 10, 'links': [{'to': 'p', 'metric': 10}]},"
	      "'shallow': {'erld': 3, 'links': [{'to': 'p', 'metric': 10}]},"
	      "'p': {'elc': true, 'erld': 10, 'links': [{'to': 'pe2', 'metric': 4294967295}]},"
	      "'pe2': {'elc': true, 'erld': 10}}, 'sids': {"
	      "'101': {'type': 'node', 'node': 'p'}, '102': {'type': 'node', 'node': 'pe2'}}");
	set_list("101, 102");
	set_metric_to_shallow(11);
	assert_string_equal(policy_plan("p", 0), "a: 101 102 *");
	set_metric_to_shallow(10);
	assert_string_equal(policy_plan("p", 0), "a: 101 * 102 *");
}

/* Digests of what one plan read, and whether a change has touched any of it. */
static struct buffer reads;
static bool touched;
/* The keys that it read of the topology, each after its size. */
static struct buffer spans;

static void note_read(void *context, unsigned int topic, struct key key)
{
	uint64_t digest = digest_bytes(topic, key.bytes, key.size);

	(void)context;
	buffer_append(&reads, &digest, sizeof(digest));
	if (topic == TOPIC_TOPOLOGY) {
		buffer_append(&spans, &key.size, sizeof(key.size));
		buffer_append(&spans, key.bytes, key.size);
	}
}

static void check_spans(void)
{
	struct key key;

	for (size_t at = 0; at < spans.size; at += sizeof(key.size) + key.size) {
		memcpy(&key.size, spans.data + at, sizeof(key.size));
		key.bytes = spans.data + at + sizeof(key.size);
		touched |= !topology_read_holds(&fixture.view, key);
	}
}

static void touch(unsigned int topic, struct key key)
{
	uint64_t digest = digest_bytes(topic, key.bytes, key.size);

	touched |= memmem(reads.data, reads.size, &digest, sizeof(digest)) != NULL;
}

static void touch_indexes(const struct policy_config *policy)
{
	if (policy == NULL)
		return;

	struct color_endpoint both;

	memset(&both, 0, sizeof(both));
	both.color = policy->color;
	memcpy(&both.endpoint, &policy->endpoint, sizeof(both.endpoint));
	touch(TOPIC_POLICY_INDEX + POLICIES_BY_COLOR_ENDPOINT, KEY_OF(both));
	touch(TOPIC_POLICY_INDEX + POLICIES_BY_BSID, KEY_OF(policy->bsid));
}

static void note_change(const struct model_change *change)
{
	struct color_endpoint gap;

	if (change->table != TABLE_NODES || node_reads_differ(change->before, change->after))
		touch(change->table, change->key);
	if (change->table == TABLE_POLICIES && change->after != NULL) {
		assert_int_equal(policy_gap(fixture.model, change->after, &gap), 0);
		touch(TOPIC_COLOR_GAP, KEY_OF(gap));
	}
	if (change->table == TABLE_POLICIES) {
		touch_indexes(change->before);
		touch_indexes(change->after);
	}
}

static void change_something(uint64_t *seed)
{
	static const char *const sid_keys[] = {"10", "index:", "r1/10", "pe1/10"};
	uint32_t n[6];

	for (size_t i = 0; i < ARRAY_SIZE(n); i++)
		n[i] = random_below(seed, 6);
	switch (random_below(seed, 7)) {
	case 0:
		set_node(seed, random_below(seed, NODES), n[0] == 0);
		break;
	case 1:
		if (n[2] < 3)
			patch("'sids': {'%s%u': null}", sid_keys[n[0] % 4], n[1]);
		else
			patch("'sids': {'%s%u': {'type': 'node', 'node': 'r%u'}}",
			      sid_keys[n[0] % 4], n[1], 1 + n[3]);
		break;
	case 2:
		if (n[1] < 2)
			patch("'labels': {'10%u': %s}", n[0], n[1] ? "null" : "{'local': true}");
		else
			patch("'labels': {'10%u': {'paths': [{'via': '%c', 'out': [10%u]}]}}", n[0],
			      'a' + n[2] % 3, n[3]);
		break;
	case 3:
		patch("'nexthops': {'%c': {'port': 'core', 'mac': '02:00:00:00:00:01', 'up': %s}}",
		      'a' + n[0] % 3, n[1] > 1 ? "true" : "false");
		break;
	case 4:
		patch("'routes': {'10.0.0.0/%u': {'color': %u, 'endpoint': '10.0.0.%u',"
		      "'color_only': %u, 'service_label': 50%u}}",
		      27 + n[0], 1 + n[1] % 3, n[2] % 3, n[3] % 3, n[4]);
		break;
	default:
		patch("'policies': {'p%u': {'color': %u, 'endpoint': '10.0.0.%u', 'bsid': %u,"
		      "'candidates': [{'lists': [{'segments': [10%u, 10%u, 10%u]}]}]}}",
		      n[0], 1 + n[1] % 3, n[2] % 3, 900 + n[1] / 3, n[3], n[4], n[5]);
	}
}

static char *describe(int round)
{
	unsigned int traits = (round / 3) % 32;
	const char *plan;
	char *text;

	if (round % 3 == 0)
		plan = label_plan(900, traits);
	else
		plan = round % 3 == 1 ? policy_plan("p0", traits)
				      : route_plan("11.0.0.0/8", traits);
	assert_true(asprintf(&text, "%s\n%s", plan,
			     fixture.warnings.size > 0 ? fixture.warnings.data : "") >= 0);
	return text;
}

TEST(a_plan_changes_only_if_something_that_it_read_does)
{
	uint64_t seed = 7;
	int untouched = 0;
	int changed = 0;

	patch("'routes': {'11.0.0.0/8': {'color': [1, 2], 'endpoint': '10.0.0.1', 'color_only': 2}}");
	for (size_t i = 0; i < NODES; i++)
		set_node(&seed, i, true);
	fixture.view.read = note_read;
	fixture.changed = note_change;
	for (int round = 0; round < 10000; round++) {
		char *before = describe(round);

		touched = false;
		change_something(&seed);
		check_spans();

		char *after = describe(round);

		if (!touched)
			assert_string_equal(before, after);
		untouched += !touched;
		changed += strcmp(before, after) != 0;
		free(before);
		free(after);
		buffer_free(&reads);
		buffer_free(&spans);
	}
	assert_true(untouched > 1000 && changed > 1000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		PLAN_TEST(forwarders_are_those_on_any_shortest_path),
		PLAN_TEST(a_shallow_router_in_mid_path_gets_its_pair),
		PLAN_TEST(a_plan_changes_only_if_something_that_it_read_does),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
