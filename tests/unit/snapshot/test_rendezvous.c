/* Shares and stability over every entropy label. The due share is weight over total weight. */
#include "unit/unit.h"

#include <math.h>

#include "net/flow_hash.h"
#include "net/sizes.h"
#include "snapshot/rendezvous.h"

#define EL_COUNT (LABEL_MAX + 1 - LABEL_UNRESERVED_MIN)

struct contest {
	unsigned int count;
	uint32_t keys[GROUP_MEMBERS_MAX + SIMD_LANES_MAX];
	float weights[GROUP_MEMBERS_MAX + SIMD_LANES_MAX];
};

static struct contest invent(uint64_t *seed, unsigned int count, uint32_t weight_max)
{
	struct contest contest = {.count = count};

	for (unsigned int i = 0; i < count; i++) {
		contest.keys[i] = rendezvous_key(digest_word(1, (*seed)++));
		contest.weights[i] = (float)(1 + random_below(seed, weight_max));
	}
	return contest;
}

static unsigned int winner(const struct contest *contest, uint32_t label)
{
	return rendezvous_winner(contest->keys, contest->weights, contest->count,
				 hash_word(0x5eed, label));
}

/* Within half a percent, and four standard deviations of sampling error. */
static void assert_fair(const struct contest *contest)
{
	unsigned int won[GROUP_MEMBERS_MAX] = {0};
	double total = 0;

	for (uint32_t label = LABEL_UNRESERVED_MIN; label <= LABEL_MAX; label++)
		won[winner(contest, label)]++;
	for (unsigned int i = 0; i < contest->count; i++)
		total += contest->weights[i];
	for (unsigned int i = 0; i < contest->count; i++) {
		double share = contest->weights[i] / total;
		double due = EL_COUNT * share;

		assert_true(won[i] > 0);
		assert_true(fabs(won[i] - due) <= 0.005 * due + 4 * sqrt(due * (1 - share)));
	}
}

TEST(equal_paths_get_equal_shares)
{
	static const unsigned int counts[] = {2, 3, 4, 7, 32, GROUP_MEMBERS_MAX};
	uint64_t seed = 0;

	for (size_t i = 0; i < sizeof(counts) / sizeof(*counts); i++) {
		struct contest contest = invent(&seed, counts[i], 1);

		assert_fair(&contest);
	}
}

TEST(shares_follow_weights)
{
	static const unsigned int counts[] = {2, 4, 9, GROUP_MEMBERS_MAX};
	uint64_t seed = 0;

	for (size_t i = 0; i < sizeof(counts) / sizeof(*counts); i++) {
		struct contest contest = invent(&seed, counts[i], 100);

		assert_fair(&contest);
	}
}

TEST(a_light_path_gets_its_share_beside_a_heavy_one)
{
	uint64_t seed = 0;

	for (uint32_t heavy = 10; heavy <= 100000; heavy *= 10) {
		struct contest contest = invent(&seed, 2, 1);

		contest.weights[0] = (float)heavy;
		assert_fair(&contest);
	}
}

TEST(only_the_flows_of_a_member_that_goes_move)
{
	uint64_t seed = 0;

	for (unsigned int round = 0; round < 40; round++) {
		struct contest before = invent(&seed, 2 + random_below(&seed, 20), 1 + round % 7);
		struct contest after = {0};
		unsigned int gone = random_below(&seed, before.count);

		for (unsigned int i = 0; i < before.count; i++) {
			after.keys[after.count] = before.keys[i];
			after.weights[after.count] = before.weights[i];
			after.count += i != gone;
		}
		for (uint32_t label = 0; label < 20000; label++) {
			unsigned int old = winner(&before, label);

			if (old != gone)
				assert_int_equal(after.keys[winner(&after, label)],
						 before.keys[old]);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(equal_paths_get_equal_shares),
		cmocka_unit_test(shares_follow_weights),
		cmocka_unit_test(a_light_path_gets_its_share_beside_a_heavy_one),
		cmocka_unit_test(only_the_flows_of_a_member_that_goes_move),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
