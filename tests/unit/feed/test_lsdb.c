#include "feed/lsdb/lsdb.h"
#include "unit/unit.h"

#define MINUTE_MS 60000
#define NOTHING 0

static const struct lsdb_key lsp = {.origin = LSDB_ISIS, .bytes = "lsp", .size = 3};

/* An advert's area serves as its mark. */
static uint32_t in_force(const struct lsdb *lsdb)
{
	struct lsdb_snapshot snapshot = lsdb_snapshot(lsdb);
	uint32_t mark = snapshot.adverts.count > 0 ? snapshot.adverts.items[0]->area : NOTHING;

	assert_in_range(snapshot.adverts.count, 0, 1);
	free(snapshot.adverts.items);
	return mark;
}

static void flood(struct lsdb *lsdb, uint32_t version, int64_t now_ms, int64_t lifetime_ms)
{
	lsdb_flood(lsdb, &lsp, version, now_ms, lifetime_ms, &(struct advert){.area = version});
}

static struct lsdb_key route_from(uint8_t peer)
{
	return (struct lsdb_key){LSDB_BGP_LS, "nlri", 4, {IP_V4, {192, 0, 2, peer}}};
}

static void put(struct lsdb *lsdb, uint8_t peer, uint32_t preference)
{
	struct lsdb_key key = route_from(peer);

	lsdb_put(lsdb, &key, preference, preference, LSDB_NEVER, &(struct advert){.area = peer});
}

TEST(the_highest_version_decides_in_any_order)
{
	uint64_t seed = 1;

	for (int round = 0; round < 1000; round++) {
		struct lsdb lsdb = {.next_deadline_ms = LSDB_NEVER};
		uint32_t highest = 0;

		/* Odd versions are purges. */
		for (int i = 0; i < 6; i++) {
			uint32_t version = 1 + random_below(&seed, 8);

			flood(&lsdb, version, i, version % 2 == 1 ? 0 : 10 * MINUTE_MS);
			highest = version > highest ? version : highest;
		}
		assert_int_equal(in_force(&lsdb), highest % 2 == 1 ? NOTHING : highest);
		lsdb_free(&lsdb);
	}
}

TEST(a_repetition_is_no_change_and_in_the_end_nothing_is_left)
{
	struct lsdb lsdb = {.next_deadline_ms = LSDB_NEVER};

	flood(&lsdb, 2, 0, MINUTE_MS);
	flood(&lsdb, 2, 10, MINUTE_MS);
	assert_int_equal(lsdb.changes, 1);
	lsdb_age(&lsdb, MINUTE_MS + 9);
	assert_int_equal(in_force(&lsdb), 2);
	lsdb_age(&lsdb, MINUTE_MS + 10);
	assert_int_equal(in_force(&lsdb), NOTHING);
	assert_int_equal(lsdb.changes, 2);
	lsdb_age(&lsdb, MINUTE_MS + 10 + LSDB_PURGE_MEMORY_MS);
	assert_int_equal(lsdb.entries.count, 0);
	assert_true(lsdb.next_deadline_ms == LSDB_NEVER);
	lsdb_free(&lsdb);
}

TEST(a_straggler_does_not_come_back_once_the_purge_is_repeated)
{
	struct lsdb lsdb = {.next_deadline_ms = LSDB_NEVER};

	flood(&lsdb, 5, 0, 0);
	flood(&lsdb, 4, 1, 10 * MINUTE_MS);
	flood(&lsdb, 5, 2, 0);
	lsdb_age(&lsdb, 2 * LSDB_PURGE_MEMORY_MS);
	assert_int_equal(in_force(&lsdb), NOTHING);
	lsdb_free(&lsdb);
}

TEST(a_fresh_route_beats_a_stale_one_and_flaps_do_not_prolong_it)
{
	struct lsdb lsdb = {.next_deadline_ms = LSDB_NEVER};
	struct lsdb_key first = route_from(1);
	struct lsdb_key second = route_from(2);

	put(&lsdb, 1, 100);
	put(&lsdb, 2, 200);
	assert_int_equal(in_force(&lsdb), 2);
	lsdb_mark_stale(&lsdb, &second.peer, MINUTE_MS);
	assert_int_equal(in_force(&lsdb), 1);
	lsdb_withdraw(&lsdb, &first);
	assert_int_equal(in_force(&lsdb), 2);
	lsdb_mark_stale(&lsdb, &second.peer, 2 * MINUTE_MS);
	lsdb_age(&lsdb, MINUTE_MS);
	assert_int_equal(in_force(&lsdb), NOTHING);
	lsdb_free(&lsdb);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_highest_version_decides_in_any_order),
		cmocka_unit_test(a_repetition_is_no_change_and_in_the_end_nothing_is_left),
		cmocka_unit_test(a_straggler_does_not_come_back_once_the_purge_is_repeated),
		cmocka_unit_test(a_fresh_route_beats_a_stale_one_and_flaps_do_not_prolong_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
