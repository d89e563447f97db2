/* Spans in a changing network that is large enough for landmarks, against all-pairs distances. */
#include <errno.h>
#include <math.h>
#include <stdio.h>

#include "rib/plan/topology.h"
#include "unit/rib/plan/fixture.h"

#define ROUTERS 40
#define DEGREE 4
#define NO_WAY (INT64_C(1) << 60)

static struct link {
	size_t to;
	int64_t metric; /* NO_WAY if it is down */
	uint32_t members;
} links[ROUTERS][DEGREE];

static int64_t distances[ROUTERS][ROUTERS];
static char names[ROUTERS][8];

static void draw_link(uint64_t *seed, size_t from, size_t index, uint32_t least, uint32_t unit)
{
	links[from][index] = (struct link){
		(from + ROUTERS - 3 + random_below(seed, 7)) % ROUTERS,
		random_below(seed, 8) ? (int64_t)(least + random_below(seed, 2)) * unit : NO_WAY,
		1 + (random_below(seed, 8) == 0)};
}

static void write_router(size_t from)
{
	struct buffer text = {0};

	buffer_append_string(&text, " ");
	for (const struct link *link = links[from]; link < links[from] + DEGREE; link++)
		if (link->metric != NO_WAY)
			buffer_printf(&text, "%s{'to': 'r%zu', 'metric': %lld, 'members': %u}",
				      text.size > 1 ? "," : "", link->to, (long long)link->metric,
				      link->members);
	patch("'nodes': {'r%zu': {'links': [%s]}}", from, text.data);
	buffer_free(&text);
}

static void floyd_warshall(void)
{
	for (size_t i = 0; i < ROUTERS; i++) {
		for (size_t j = 0; j < ROUTERS; j++)
			distances[i][j] = i == j ? 0 : NO_WAY;
		for (const struct link *link = links[i]; link < links[i] + DEGREE; link++)
			if (link->metric < distances[i][link->to])
				distances[i][link->to] = link->metric;
	}
	for (size_t k = 0; k < ROUTERS; k++)
		for (size_t i = 0; i < ROUTERS; i++)
			for (size_t j = 0; j < ROUTERS; j++)
				if (distances[i][k] + distances[k][j] < distances[i][j])
					distances[i][j] = distances[i][k] + distances[k][j];
}

/* Each router's share must be what the routers before it send, over links on a shortest path. */
static void check_span(const struct span *span, size_t from, size_t to, bool has_zero_metrics)
{
	double arriving[ROUTERS] = {0};

	arriving[from] = 1;
	for (size_t i = 0; i < span->count; i++) {
		const struct span_router *router = &span->routers[i];
		size_t at = strtoul(router->name + 1, NULL, 10);
		uint32_t ways = 0, members = 0;

		assert_true(fabs(router->share - arriving[at]) < 1e-12);
		for (size_t j = 0; j < router->way_count; j++) {
			uint32_t next = router->ways[j].next;
			size_t peer = next < span->count
					      ? strtoul(span->routers[next].name + 1, NULL, 10)
					      : to;

			assert_true(next > i);
			assert_int_equal(distances[from][at] + distances[at][peer] +
						 distances[peer][to],
					 distances[from][to]);
			arriving[peer] += router->share / router->way_count;
		}
		for (const struct link *link = links[at]; link < links[at] + DEGREE; link++) {
			bool is_way = link->metric + distances[link->to][to] == distances[at][to];

			ways += is_way;
			members += is_way ? link->members : 0;
		}
		if (!has_zero_metrics) {
			assert_int_equal(router->way_count, ways);
			assert_int_equal(router->is_fork, members > 1);
		}
	}
	assert_true(fabs(arriving[to] - 1) < 1e-12);
}

static void check_all_spans(bool has_zero_metrics)
{
	floyd_warshall();
	for (size_t from = 0; from < ROUTERS; from++) {
		for (size_t to = 0; to < ROUTERS; to++) {
			const struct span *span;

			if (from == to)
				continue;

			int ret = topology_span(&fixture.view, names[from], names[to], SPAN_ROUTERS,
						&span);

			assert_int_equal(ret, distances[from][to] < NO_WAY ? 0 : -ENOENT);
			if (ret == 0) {
				assert_int_equal(span->distance, distances[from][to]);
				check_span(span, from, to, has_zero_metrics);
			}
		}
	}
}

/* The key under which each span was last reported, and whether the last change made it suspect. */
static struct read {
	struct buffer key;
	bool is_suspect;
} reads[ROUTERS * ROUTERS];

static void keep_read(void *read, unsigned int topic, struct key key)
{
	struct buffer *kept = &((struct read *)read)->key;

	assert_int_equal(topic, TOPIC_TOPOLOGY);
	kept->size = 0;
	buffer_append(kept, key.bytes, key.size);
}

static void note_suspect(void *context, struct key key)
{
	(void)context;
	for (struct read *read = reads; read < reads + ARRAY_SIZE(reads); read++)
		read->is_suspect |= read->key.size == key.size &&
				    memcmp(read->key.data, key.bytes, key.size) == 0;
}

/* Returns how many reads were suspect. */
static size_t check_suspects(const struct view *follower)
{
	bool are_named = topology_follow(follower, note_suspect, NULL);
	size_t count = 0;

	for (size_t i = 0; i < ARRAY_SIZE(reads); i++) {
		struct read *read = &reads[i];
		struct view reader = {fixture.model, follower->topology, keep_read,
				      .context = read};
		const struct span *span;

		if (are_named && !read->is_suspect) {
			assert_true(topology_read_holds(
				&fixture.view, (struct key){read->key.data, read->key.size}));
			continue;
		}
		topology_span(&reader, names[i / ROUTERS], names[i % ROUTERS],
			      i % SPAN_ASPECT_COUNT, &span);
		read->is_suspect = false;
		count++;
	}
	return count;
}

static void follow_changes(uint32_t least, uint32_t unit)
{
	const struct view follower = {.model = fixture.model, .topology = topology_create()};
	uint64_t seed = unit + least;
	size_t suspects = 0;

	for (size_t from = 0; from < ROUTERS; from++) {
		snprintf(names[from], sizeof(names[from]), "r%zu", from);
		for (size_t i = 0; i < DEGREE; i++)
			draw_link(&seed, from, i, least, unit);
		write_router(from);
	}
	for (int round = 0; round < 40; round++) {
		check_all_spans(least == 0);
		suspects += check_suspects(&follower);
		for (uint32_t left = round % 10 == 9 ? 100 : 1 + round % 3; left > 0; left--) {
			size_t from = random_below(&seed, ROUTERS);

			draw_link(&seed, from, random_below(&seed, DEGREE), least, unit);
			write_router(from);
		}
	}
	assert_true(suspects < 40 * ARRAY_SIZE(reads) / 2);
	for (size_t i = 0; i < ARRAY_SIZE(reads); i++)
		buffer_free(&reads[i].key);
	topology_destroy(follower.topology);
}

TEST(spans_follow_changed_links)
{
	follow_changes(1, 10);
}

TEST(metrics_may_be_huge)
{
	follow_changes(1, INT32_MAX);
}

TEST(loops_of_metric_0_lose_no_traffic)
{
	follow_changes(0, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		PLAN_TEST(spans_follow_changed_links),
		PLAN_TEST(metrics_may_be_huge),
		PLAN_TEST(loops_of_metric_0_lose_no_traffic),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
