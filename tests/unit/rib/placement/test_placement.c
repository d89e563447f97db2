/* The strategies against a model that writes each stack out and counts down it. */
#include "unit/unit.h"

#include "base/util.h"
#include "rib/placement/placement.h"

#define READERS_MAX 3
#define ROUNDS 4000

enum entry {
	OTHER,
	ENTROPY,
	FLOW_ID,
};

struct path {
	struct placement_request request;
	size_t reader_counts[PLACEMENT_SEGMENTS_MAX];
	int erlds[PLACEMENT_SEGMENTS_MAX][READERS_MAX];
	int frlds[PLACEMENT_SEGMENTS_MAX][READERS_MAX];
	uint32_t pair_positions;
	uint32_t triple_positions;
};

struct written {
	size_t size;
	enum entry entries[6 * PLACEMENT_SEGMENTS_MAX];
	size_t starts[PLACEMENT_SEGMENTS_MAX];
};

static int random_depth(uint64_t *seed)
{
	switch (random_below(seed, 12)) {
	case 0:
		return UNKNOWN;
	case 1:
		return 255;
	default:
		return (int)random_below(seed, 11);
	}
}

static void random_path(uint64_t *seed, size_t count_max, struct path *path)
{
	struct placement_request *request = &path->request;

	*path = (struct path){.request.strategy = PLACEMENT_OPTIMAL};
	request->count = 1 + random_below(seed, count_max);
	request->room = random_below(seed, STACK_IMPOSE_MAX - request->count + 1);
	if (random_below(seed, 2))
		request->room /= 3;
	for (size_t i = 0; i < request->count; i++) {
		struct placement_segment *segment = &request->segments[i];

		segment->pair_allowed = random_below(seed, 4) != 0;
		segment->triple_allowed = random_below(seed, 6) != 0;
		segment->balance = random_below(seed, 4) != 0;
		path->pair_positions |= (uint32_t)segment->pair_allowed << i;
		path->triple_positions |= (uint32_t)segment->triple_allowed << i;
		path->reader_counts[i] = random_below(seed, READERS_MAX + 1);
		for (size_t j = 0; j < path->reader_counts[i]; j++) {
			reach_add(&segment->erld, path->erlds[i][j] = random_depth(seed), 1);
			reach_add(&segment->frld, path->frlds[i][j] = random_depth(seed), 1);
		}
	}
}

static struct written write_out(const struct path *path, uint32_t pairs, uint32_t triples)
{
	struct written stack = {0};

	for (size_t i = 0; i < path->request.count; i++) {
		stack.starts[i] = stack.size++;
		if (pairs >> i & 1) {
			stack.size += 2;
			stack.entries[stack.size - 1] = ENTROPY;
		}
		if (triples >> i & 1) {
			stack.size += 3;
			stack.entries[stack.size - 1] = FLOW_ID;
		}
	}
	return stack;
}

static bool sees(const struct written *stack, size_t segment, int limit, enum entry wanted)
{
	for (int i = 0; i < limit && stack->starts[segment] + i < stack->size; i++)
		if (stack->entries[stack->starts[segment] + i] == wanted)
			return true;
	return false;
}

static int count_readers(const struct path *path, uint32_t pairs, uint32_t triples,
			 enum entry wanted)
{
	struct written stack = write_out(path, pairs, triples);
	int count = 0;

	for (size_t i = 0; i < path->request.count; i++) {
		const int *limits = wanted == ENTROPY ? path->erlds[i] : path->frlds[i];

		if (wanted == FLOW_ID || path->request.segments[i].balance)
			for (size_t j = 0; j < path->reader_counts[i]; j++)
				count += sees(&stack, i, limits[j], wanted);
	}
	return count;
}

/* Sets are tried deepest first, so a later one wins only by serving more or being smaller. */
static uint32_t exhaustive_pairs(const struct path *path, uint32_t triples, int fewest, int most)
{
	uint32_t best = 0;
	int best_served = -1;

	for (uint32_t set = path->pair_positions; set != 0;
	     set = (set - 1) & path->pair_positions) {
		int size = __builtin_popcount(set);

		if (size < fewest || size > most)
			continue;

		int served = count_readers(path, set, triples, ENTROPY);

		if (served > best_served ||
		    (served == best_served && size < __builtin_popcount(best))) {
			best = set;
			best_served = served;
		}
	}
	return best;
}

TEST(optimal_matches_exhaustive_search)
{
	uint64_t seed = 1;
	struct path path;

	for (int round = 0; round < ROUNDS; round++) {
		random_path(&seed, round % 50 == 0 ? 15 : 9, &path);

		struct placement placement = placement_decide(&path.request);

		assert_int_equal(placement.pairs,
				 exhaustive_pairs(&path, 0, 1, path.request.room / 2));
		assert_int_equal(placement_served(&path.request, &placement),
				 count_readers(&path, placement.pairs, 0, ENTROPY));
		assert_int_equal(placement.triples, 0);
	}
}

TEST(the_most_useful_markers_that_fit_are_kept)
{
	uint64_t seed = 100000;
	struct path path;

	for (int round = 0; round < ROUNDS; round++) {
		random_path(&seed, 9, &path);
		path.request.markers = true;
		path.request.strategy = PLACEMENT_OPTIMAL + random_below(&seed, 4);

		int fit = path.request.room / 2;
		int markers = __builtin_popcount(path.pair_positions);
		int kept = markers < fit ? markers : fit;

		assert_int_equal(placement_decide(&path.request).pairs,
				 exhaustive_pairs(&path, 0, kept, kept));
	}
}

static void check_calls_on_the_msd(const struct path *path, const struct placement *placement)
{
	const struct placement_request *request = &path->request;
	size_t last = request->count - 1;
	int room = request->room;
	bool pair = room >= 2 && path->pair_positions != 0 && request->strategy != PLACEMENT_NONE;
	bool transport = (room -= 2 * pair) >= 3 && request->segments[last].triple_allowed;
	bool service = room - 3 * transport >= 3 && request->service_triple;

	assert_int_equal(placement->pairs != 0, pair);
	assert_int_equal(placement->triples != 0, transport);
	assert_int_equal(placement->triples >> last, transport);
	assert_int_equal(placement->service_triple, service);
	assert_int_equal(placement->pairs & ~path->pair_positions, 0);
	assert_int_equal(placement->triples & ~path->triple_positions, 0);
	assert_true(2 * position_count(placement->pairs) +
			    3 * (position_count(placement->triples) + service) <=
		    request->room);
}

TEST(one_pair_comes_first_then_triples_under_every_strategy)
{
	uint64_t seed = 200000;
	struct path path;

	for (int round = 0; round < ROUNDS; round++) {
		random_path(&seed, STACK_IMPOSE_MAX, &path);
		path.request.strategy = PLACEMENT_OPTIMAL + random_below(&seed, 4);
		path.request.transport_triple = true;
		path.request.service_triple = random_below(&seed, 2);

		struct placement placement = placement_decide(&path.request);

		check_calls_on_the_msd(&path, &placement);
	}
}

/* With the pairs placed anew, one copy more must gain nothing and one fewer must lose a reader. */
static void check_copies(const struct path *path, uint32_t triples, int measured)
{
	int reserved = path->pair_positions != 0 ? 2 : 0;

	for (size_t i = 0; i + 1 < path->request.count; i++) {
		uint32_t other = triples ^ 1U << i;
		int left = (int)path->request.room - 3 * __builtin_popcount(other);

		if ((other & ~path->triple_positions) || left < reserved)
			continue;

		int rival = count_readers(path, exhaustive_pairs(path, other, 1, left / 2), other,
					  FLOW_ID);

		assert_true(other > triples ? rival <= measured : rival < measured);
	}
}

TEST(pairs_are_optimal_among_triples_and_each_copy_is_of_use)
{
	uint64_t seed = 300000;
	int repeated = 0;
	struct path path;

	for (int round = 0; round < ROUNDS; round++) {
		random_path(&seed, 8, &path);
		path.request.transport_triple = true;

		struct placement placement = placement_decide(&path.request);
		int left = path.request.room - 3 * position_count(placement.triples);
		int measured = count_readers(&path, placement.pairs, placement.triples, FLOW_ID);

		assert_int_equal(placement.pairs,
				 exhaustive_pairs(&path, placement.triples, 1, left / 2));
		assert_int_equal(placement_measured(&path.request, &placement), measured);
		repeated += position_count(placement.triples) > 1;
		if (placement.triples != 0)
			check_copies(&path, placement.triples, measured);
	}
	assert_true(repeated > ROUNDS / 10);
}

TEST(without_pairs_the_triples_are_the_fewest_that_reach_the_most)
{
	uint64_t seed = 400000;
	struct path path;

	for (int round = 0; round < ROUNDS; round++) {
		random_path(&seed, 8, &path);
		path.request.strategy = PLACEMENT_NONE;
		path.request.transport_triple = true;

		uint32_t triples = placement_decide(&path.request).triples;
		uint32_t last = 1U << (path.request.count - 1);
		int measured = count_readers(&path, 0, triples, FLOW_ID);

		for (uint32_t set = last; set < 2 * last; set++) {
			if ((set & ~path.triple_positions) ||
			    3 * position_count(set) > path.request.room)
				continue;

			int rival = count_readers(&path, 0, set, FLOW_ID);

			assert_true(rival < measured ||
				    (rival == measured &&
				     position_count(set) >= position_count(triples)));
		}
	}
}

/* RFC 8662 section 4, figure 2. */
TEST(an_el_is_usable_when_its_own_depth_is_within_the_erld)
{
	static const int erlds[] = {3, 5, 10};
	static const bool used[][3] = {{1, 1, 1}, {0, 1, 1}, {0, 1, 1}, {0, 0, 1}, {0, 0, 1}};

	for (size_t packet = 0; packet < ARRAY_SIZE(used); packet++) {
		for (size_t i = 0; i < ARRAY_SIZE(erlds); i++) {
			struct placement_request request = {.count = packet + 1};
			struct placement placement = {.pairs = position_bit(packet)};

			request.segments[0].balance = true;
			reach_add(&request.segments[0].erld, erlds[i], 1);
			assert_int_equal(placement_entropy_depth(&placement, 0), packet + 3);
			assert_int_equal(placement_served(&request, &placement), used[packet][i]);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(optimal_matches_exhaustive_search),
		cmocka_unit_test(the_most_useful_markers_that_fit_are_kept),
		cmocka_unit_test(one_pair_comes_first_then_triples_under_every_strategy),
		cmocka_unit_test(pairs_are_optimal_among_triples_and_each_copy_is_of_use),
		cmocka_unit_test(without_pairs_the_triples_are_the_fewest_that_reach_the_most),
		cmocka_unit_test(an_el_is_usable_when_its_own_depth_is_within_the_erld),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
