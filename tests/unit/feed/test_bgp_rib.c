#include <string.h>

#include "feed/proto/bgp/rib/patch.h"
#include "unit/unit.h"

#define PEERS 6

static const struct ip_prefix prefix = {{IP_V4, {10}}, 8};

struct scene {
	struct bgp_rib rib;
	struct bgp_source sources[PEERS];
	struct bgp_attributes paths[PEERS];
	struct bgp_decision decision;
};

/* Peer N has the address and the next hop 10.0.0.N, and paths that are all equally good. */
static void scene_open(struct scene *scene, unsigned int max_paths)
{
	memset(scene, 0, sizeof(*scene));
	scene->decision.max_paths = max_paths;
	for (size_t i = 0; i < PEERS; i++) {
		scene->sources[i].address = (struct ip_address){IP_V4, {10, 0, 0, i}};
		scene->paths[i].source = &scene->sources[i];
		scene->paths[i].family = BGP_FAMILY_IPV4;
		scene->paths[i].next_hop = scene->sources[i].address;
	}
}

static void scene_close(struct scene *scene)
{
	bgp_rib_free(&scene->rib);
	free(scene->decision.paths.items);
}

static void put(struct scene *scene, size_t peer)
{
	struct bgp_attribute_set *set =
		bgp_attributes_obtain(&scene->rib.store, &scene->paths[peer], NULL, 0);

	bgp_rib_put(&scene->rib, &prefix, set, BGP_NO_LABEL);
	bgp_attributes_release(&scene->rib.store, set);
}

static void withdraw(struct scene *scene, size_t peer)
{
	bgp_rib_withdraw(&scene->rib, &scene->sources[peer], BGP_FAMILY_IPV4, 0, &prefix);
}

static void assert_patch(struct scene *scene, const char *expected)
{
	struct buffer patch = {0};

	bgp_patch_write(&patch, &scene->rib, &scene->decision, SIZE_MAX);
	assert_string_equal(patch.data, expected);
	buffer_free(&patch);
}

static bool set_distances(struct scene *scene, const uint64_t *of_peers, size_t count)
{
	struct bgp_distance distances[PEERS];

	for (size_t i = 0; i < count; i++)
		distances[i] = (struct bgp_distance){{scene->sources[i].address, 32}, of_peers[i]};
	return bgp_attributes_set_distances(&scene->rib.store, distances, count);
}

/* The steps of RFC 4271 section 9.1.2.2 and RFC 4456 section 9, each as a number to minimise. */
enum {
	STEP_MED = 3,
	STEP_COUNT = 9
};

static int64_t cost(const struct bgp_attributes *path, uint64_t distance, size_t step)
{
	return (int64_t[STEP_COUNT]){-(int64_t)path->local_preference,
				     path->as_path_length,
				     path->origin,
				     path->med,
				     !path->is_external,
				     (int64_t)distance,
				     path->originator,
				     path->cluster_list_length,
				     path->source->address.bytes[3]}[step];
}

/* As the RFC words it: each step removes the paths that another one still in the running beats. */
static size_t best_by_the_rfc(const struct scene *scene, const uint64_t *distances,
			      unsigned int running)
{
	const struct bgp_attributes *paths = scene->paths;

	for (size_t step = 0; step < STEP_COUNT; step++) {
		unsigned int beaten = 0;

		for (size_t m = 0; m < PEERS; m++)
			for (size_t n = 0; n < PEERS; n++)
				if ((running & 1U << n) &&
				    (step != STEP_MED ||
				     paths[m].neighbor_as == paths[n].neighbor_as) &&
				    cost(&paths[n], distances[n], step) <
					    cost(&paths[m], distances[m], step))
					beaten |= 1U << m;
		running &= ~beaten;
	}
	return __builtin_ctz(running);
}

/* Mostly 0, so that ties go on to the later steps. */
static unsigned int rarely(uint64_t *seed)
{
	return random_below(seed, 4) == 0;
}

TEST(ranks_follow_the_rfc_in_any_order_of_arrival)
{
	uint64_t seed = 1;

	for (unsigned int round = 0; round < 3000; round++) {
		unsigned int running = (1U << PEERS) - 1;
		size_t first = random_below(&seed, PEERS);
		uint64_t distances[PEERS];
		struct scene scene;

		scene_open(&scene, 1);
		for (size_t i = 0; i < PEERS; i++) {
			struct bgp_attributes *path = &scene.paths[i];

			path->local_preference = 100 - rarely(&seed);
			path->as_path_length = rarely(&seed);
			path->origin = rarely(&seed);
			path->neighbor_as = random_below(&seed, 2);
			path->med = random_below(&seed, 3);
			path->is_external = rarely(&seed);
			path->originator = rarely(&seed);
			path->cluster_list_length = rarely(&seed);
			distances[i] = rarely(&seed);
		}
		set_distances(&scene, distances, PEERS);
		for (size_t i = 0; i < PEERS; i++)
			put(&scene, (first + i * (round % 2 == 0 ? 1 : PEERS - 1)) % PEERS);
		bgp_decide(&scene.decision, bgp_rib_first_queued(&scene.rib));
		assert_int_equal(scene.decision.count, PEERS);
		for (size_t rank = 0; rank < PEERS; rank++) {
			const struct bgp_choice *choice = &scene.decision.choices[rank];
			size_t best = best_by_the_rfc(&scene, distances, running);

			assert_ptr_equal(choice->path->attributes->values.source,
					 &scene.sources[best]);
			assert_int_equal(choice->rank, rank);
			running &= ~(1U << best);
		}
		scene_close(&scene);
	}
}

TEST(only_a_new_order_of_next_hops_calls_for_new_routes)
{
	struct scene scene;

	scene_open(&scene, 8);
	put(&scene, 0);
	put(&scene, 1);
	assert_true(set_distances(&scene, (uint64_t[]){20, 10}, 2));
	assert_patch(&scene, "{\"10.0.0.0/8\":{\"endpoints\":[{\"endpoint\":\"10.0.0.1\"},"
			     "{\"endpoint\":\"10.0.0.0\",\"rank\":1}]}}");
	assert_false(set_distances(&scene, (uint64_t[]){50, 40}, 2));
	assert_false(set_distances(&scene, (uint64_t[]){50}, 1));
	assert_true(set_distances(&scene, (uint64_t[]){50, 50}, 2));
	scene_close(&scene);
}

TEST(a_flap_or_a_repetition_costs_elsrd_nothing_more)
{
	struct scene scene;

	scene_open(&scene, 8);
	put(&scene, 1);
	withdraw(&scene, 1);
	assert_patch(&scene, "{}");
	put(&scene, 1);
	withdraw(&scene, 1);
	put(&scene, 2);
	assert_patch(&scene, "{\"10.0.0.0/8\":{\"endpoint\":\"10.0.0.2\"}}");
	bgp_rib_mark_stale(&scene.sources[2], BGP_FAMILIES_OF_RIB);
	put(&scene, 2);
	bgp_rib_sweep_stale(&scene.rib, &scene.sources[2], BGP_FAMILIES_OF_RIB);
	assert_patch(&scene, "{}");
	withdraw(&scene, 2);
	assert_patch(&scene, "{\"10.0.0.0/8\":null}");
	assert_int_equal(scene.rib.destinations.count + scene.rib.store.next_hops.count, 0);
	scene_close(&scene);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ranks_follow_the_rfc_in_any_order_of_arrival),
		cmocka_unit_test(only_a_new_order_of_next_hops_calls_for_new_routes),
		cmocka_unit_test(a_flap_or_a_repetition_costs_elsrd_nothing_more),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
