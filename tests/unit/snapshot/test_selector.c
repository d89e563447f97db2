#include "unit/unit.h"

#include <math.h>
#include <stdlib.h>

#include "snapshot/selector.h"

#define MEMBERS_MAX 16
#define GROUPS 400

static size_t invent_group(uint64_t *seed, struct selector_member *members, uint32_t weight_max)
{
	size_t count = 2 + random_below(seed, random_below(seed, 2) ? 3 : MEMBERS_MAX - 1);

	for (size_t i = 0; i < count; i++)
		members[i] = (struct selector_member){digest_word(1, (*seed)++),
						      1 + random_below(seed, weight_max)};
	return count;
}

TEST(shares_are_within_two_points_of_the_weights)
{
	struct selector_member members[MEMBERS_MAX];
	uint64_t seed = 1;

	for (unsigned int group = 0; group < GROUPS; group++) {
		size_t count = invent_group(&seed, members, group % 2 != 0 ? 1 : 10);
		struct selector *selector = selector_create(members, count);
		double shares[MEMBERS_MAX] = {0};
		double total = 0;

		for (size_t i = 0; i < count; i++)
			total += members[i].weight;
		for (uint32_t hash = 0; hash < SELECTOR_BUCKETS; hash++)
			shares[selector_pick(selector, hash)] += 1.0 / SELECTOR_BUCKETS;
		for (size_t i = 0; i < count; i++)
			assert_true(fabs(shares[i] - members[i].weight / total) < 0.02);
		free(selector);
	}
}

TEST(only_the_flows_of_a_member_that_goes_move)
{
	struct selector_member members[MEMBERS_MAX];
	uint64_t seed = 2;

	for (unsigned int group = 0; group < GROUPS / 4; group++) {
		size_t count = invent_group(&seed, members, 4);
		size_t gone = random_below(&seed, count);
		struct selector *before = selector_create(members, count);

		members[gone].weight = 0;

		struct selector *after = selector_create(members, count);

		for (uint32_t hash = 0; hash < SELECTOR_BUCKETS; hash++) {
			assert_int_not_equal(selector_pick(after, hash), gone);
			if (selector_pick(before, hash) != gone)
				assert_int_equal(selector_pick(after, hash),
						 selector_pick(before, hash));
		}
		free(before);
		free(after);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(shares_are_within_two_points_of_the_weights),
		cmocka_unit_test(only_the_flows_of_a_member_that_goes_move),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
