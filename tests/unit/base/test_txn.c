#include "unit/unit.h"

#include <stdlib.h>

#include "base/txn.h"

#define KEYS 500

struct item {
	struct map_node node;
	struct chain_link link;
	uint32_t key;
};

struct store {
	struct map map;
	struct chain chain;
	uint32_t toggles;
};

static void toggle(struct store *store, struct txn *txn, uint32_t key)
{
	struct item *item = MAP_ENTRY(map_find(&store->map, &key, sizeof(key)), struct item, node);

	TXN_SET(txn, store->toggles, store->toggles + 1);
	if (item != NULL) {
		txn_map_remove(txn, &store->map, &item->node);
		txn_chain_remove(txn, &item->link);
		txn_retire(txn, item);
		return;
	}
	item = txn_alloc(txn, sizeof(*item));
	item->key = key;
	map_node_init(&item->node, &item->key, sizeof(key));
	txn_map_insert(txn, &store->map, &item->node);
	txn_chain_add(txn, &store->chain, &item->link);
}

static void assert_holds(const struct store *store, const bool *expected)
{
	bool chained[KEYS] = {0};

	CHAIN_FOREACH (link, &store->chain)
		chained[CONTAINER_OF(link, struct item, link)->key] = true;
	assert_memory_equal(chained, expected, sizeof(chained));
	for (uint32_t key = 0; key < KEYS; key++)
		assert_int_equal(map_find(&store->map, &key, sizeof(key)) != NULL, expected[key]);
}

TEST(only_committed_changes_stay)
{
	struct store store = {0};
	bool present[KEYS] = {0};
	uint32_t toggles = 0;
	uint64_t seed = 1;

	for (int round = 0; round < 200; round++) {
		struct txn txn = {0};
		bool commit = random_below(&seed, 2);

		for (uint32_t n = random_below(&seed, KEYS); n > 0; n--) {
			uint32_t key = random_below(&seed, KEYS);

			toggle(&store, &txn, key);
			present[key] ^= commit;
			toggles += commit;
		}
		if (commit) {
			txn_commit(&txn);
			txn_reclaim(&txn);
		} else {
			txn_abort(&txn);
		}
		assert_holds(&store, present);
		assert_int_equal(store.toggles, toggles);
	}
	MAP_FOREACH (node, &store.map)
		free(MAP_ENTRY(node, struct item, node));
	map_free(&store.map);
}

int main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(only_committed_changes_stay)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
